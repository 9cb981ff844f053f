use super::sequence::Range;
use super::{ERROR_COLOR, decode};
use std::collections::BTreeSet;

fn texels(bits: u128, srgb: bool) -> Vec<[u8; 4]> {
    let mut out = [0; 64];
    decode(&bits.to_le_bytes(), [4, 4], srgb, &mut out);
    out.as_chunks().0.to_vec()
}

/// A block of one partition with 4 × 4 weights of two bits, all one third, and endpoint values of eight bits.
fn block(mode: u128, values: &[u8]) -> u128 {
    const GRID: u128 = 0b000_0100_0010;
    let endpoints = values.iter().rfold(0, |bits, &value| bits << 8 | u128::from(value));
    GRID | mode << 13 | endpoints << 17 | 0x5555_5555u128.reverse_bits()
}

#[test]
fn every_range_scales_to_evenly_spread_values() {
    let check = |range: Range, top: u32, scale: fn(Range, u32) -> u32| {
        let mut values = BTreeSet::new();
        for stream in 0..1 << 14 {
            let mut group = [0; 5];
            range.read((stream * 0x9E37_79B9_7F4A_7C15) >> 20, &mut group);
            values.extend(group.map(|value| scale(range, value)));
        }
        let steps = values.len() as f32 - 1.0;
        for (index, &value) in values.iter().enumerate() {
            assert!((value as f32 - index as f32 * top as f32 / steps).abs() < 1.6, "{values:?}");
        }
    };
    Range::OF_COLORS.into_iter().for_each(|range| check(range, 255, Range::unquantize_color));
    Range::OF_WEIGHTS.into_iter().for_each(|range| check(range, 64, Range::unquantize_weight));
}

#[test]
fn endpoints_are_mixed_by_the_weights() {
    assert_eq!(texels(block(0, &[0, 255]), false), [[84, 84, 84, 255]; 16]);
    // With sRGB, the low byte of an endpoint is a half, and the result is cut, not rounded.
    assert_eq!(texels(block(0, &[200, 201]), true), [[200, 200, 200, 255]; 16]);
    // The first endpoint is the brighter, so they swap, and red and green move halfway to blue.
    assert_eq!(texels(block(8, &[100, 100, 100, 100, 201, 200]), false), [[150, 150, 200, 255]; 16]);
}

#[test]
fn what_is_illegal_or_hdr_gets_the_error_color() {
    const VOID_EXTENT: u128 = 0xFFFF_FFFF_FFFF_FDFC;
    assert_eq!(texels(VOID_EXTENT | 0xFFFF_0000_8080_0101 << 64, false), [[1, 128, 0, 255]; 16]);
    for bits in [0, block(2, &[1, 2]), VOID_EXTENT | 1 << 9, 0xDFC] {
        assert_eq!(texels(bits, false), [ERROR_COLOR; 16]);
    }
}

#[test]
fn any_bits_decode_within_the_block() {
    for (seed, [width, height]) in [[4, 4], [8, 5], [12, 12]].into_iter().enumerate() {
        let blocks =
            (1..20_000u128).map(|i| (i + seed as u128).wrapping_mul(0x9E37_79B9_7F4A_7C15_F39C_C060_5CED_C835));
        for bits in blocks {
            let mut out = [7; 600];
            decode(&bits.to_le_bytes(), [width, height], false, &mut out);
            assert!(out[(4 * width * height) as usize..].iter().all(|&byte| byte == 7));
        }
    }
}
