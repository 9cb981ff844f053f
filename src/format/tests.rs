use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;

fn floats(values: [f32; 4]) -> Texel {
    values.map(f32::to_bits)
}

fn any_format() -> impl Strategy<Value = Format> {
    proptest::sample::select(Format::ALL)
}

const FAMILIES: [Compression; 16] = [
    Compression::Bc1,
    Compression::Bc1Alpha,
    Compression::Bc2,
    Compression::Bc3,
    Compression::Bc4 { signed: false },
    Compression::Bc5 { signed: true },
    Compression::Bc6 { signed: false },
    Compression::Bc6 { signed: true },
    Compression::Bc7,
    Compression::Etc2,
    Compression::Etc2Punchthrough,
    Compression::Etc2Alpha,
    Compression::EacR { signed: true },
    Compression::EacRg { signed: false },
    Compression::Astc { width: 4, height: 4, srgb: false },
    Compression::Astc { width: 12, height: 10, srgb: true },
];

#[test]
fn channels_fit_their_texel_and_never_overlap_or_straddle_a_word() {
    for format in Format::ALL {
        let layout = format.layout();
        assert!([1, 2, 4, 8, 12, 16].contains(&layout.bytes), "{format:?}");
        let mut used = 0u128;
        for channel in layout.components().into_iter().flatten() {
            let last = channel.shift + (channel.bits - 1);
            assert!(last / 8 < layout.bytes && last / 32 == channel.shift / 32, "{format:?}");
            assert_eq!(used & u128::from(channel.mask()) << channel.shift, 0, "{format:?}");
            used |= u128::from(channel.mask()) << channel.shift;
        }
    }
}

#[test]
fn known_encodings() {
    assert_eq!(Format::Rgba8.pack(floats([1.5, 0.5, -1.0, f32::NAN]))[..4], [255, 128, 0, 0]);
    assert_eq!(Format::Rgb565.pack(floats([1.0, 0.0, 0.0, 1.0]))[..2], 0xF800u16.to_le_bytes());
    assert_eq!(Format::Rgba8Srgb.pack(floats([0.5; 4]))[..4], [188, 188, 188, 128]);
    assert_eq!(Format::Rg11B10Float.pack(floats([1.0, -2.0, 1e9, 0.0]))[..4], (0x3C0u32 | 0x3DF << 22).to_le_bytes());
    assert_eq!(Format::D24S8.pack([1f32.to_bits(), 0x1AB, 0, 0])[..4], [255, 255, 255, 0xAB]);
    assert_eq!(Format::R8Snorm.unpack(&[0x80]), floats([-1.0, 0.0, 0.0, 1.0]));
    assert_eq!(Format::R8Sint.pack([-300i32 as u32; 4])[0], 0x80);
}

#[test]
fn halves_decode_exactly_and_round_toward_zero() {
    let pack = |value: f32| bytemuck::pod_read_unaligned::<u16>(&Format::R16Float.pack(floats([value; 4]))[..2]);
    for raw in (0..=u16::MAX).filter(|&raw| half::f16::from_bits(raw).is_finite()) {
        let [value, next] = [raw, raw + 1].map(|raw| half::f16::from_bits(raw).to_f32().to_bits());
        assert_eq!(Format::R16Float.unpack(&raw.to_le_bytes())[0], value);
        for bits in [value, value + 1, value.midpoint(next), next - 1] {
            assert_eq!(pack(f32::from_bits(bits)), raw, "{}", f32::from_bits(bits));
        }
    }
    assert_eq!([f32::INFINITY, f32::NEG_INFINITY, f32::NAN].map(pack), [0x7C00, 0xFC00, 0x7E00]);
}

#[test]
fn halved_srgb_is_the_mean_of_the_light() {
    for (a, b) in (0..=255).flat_map(|a| (0..=255).map(move |b| (a, b))) {
        let (row, mut texel) = ([a, a, a, a, b, b, b, b], [0; 4]);
        halve_srgb_rows([&row, &row], &mut texel);
        let exact = linear_to_srgb8(SRGB_TO_LINEAR[usize::from(a)].midpoint(SRGB_TO_LINEAR[usize::from(b)]));
        assert!(texel[0].abs_diff(exact) <= u8::from(a != b), "{a} and {b} give {texel:?}");
        assert_eq!(u16::from(texel[3]), (u16::from(a) + u16::from(b)).div_ceil(2));
    }
}

#[test]
fn encoders_keep_a_gradient() {
    let texels: [Texel; 16] =
        std::array::from_fn(|i| floats([0.5 + i as f32 / 64.0, 0.75 - i as f32 / 64.0, 0.5, 1.0]));
    for family in FAMILIES.into_iter().filter(|family| family.can_encode()) {
        let (mut block, mut decoded) = ([0; 16], [0; 128]);
        let (block, format) = (&mut block[..family.block_bytes()], family.decoded());
        family.encode(&texels, block);
        family.decode(block, [4, 4], &mut decoded, 4 * format.bytes());
        for (bytes, texel) in decoded.chunks(format.bytes()).zip(texels) {
            let error = f32::from_bits(format.unpack(bytes)[0]) - f32::from_bits(texel[0]);
            assert!(error.abs() < 0.06, "{family:?} is off by {error}");
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 6000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_decoded_texel_survives_encoding(format in any_format(), bytes: [u8; 16]) {
        let texel = format.unpack(&bytes);
        if format.layout().kind() != Kind::Float || !texel.iter().any(|&bits| f32::from_bits(bits).is_nan()) {
            prop_assert_eq!(format.unpack(&format.pack(texel)), texel);
        }
    }

    #[test]
    fn short_paths_agree_with_the_general_one(
        pair in proptest::array::uniform2(0usize..22),
        selects in proptest::sample::select(vec![IDENTITY, [Select::R; 4], [Select::B, Select::R, Select::Zero, Select::One]]),
        source in proptest::collection::vec(any::<u8>(), 16 * 75),
    ) {
        use Format::*;
        let stored = [R8, Ra8, Rgbx8, Rgba8, Bgra8, A8, Rgba32Float, Rgb32Float, A32Float, D24S8, D32F, D32FS8X24, D16, Rgba16Float, R16Float, R32Float, Rg16Float, Rgba16].map(|format| *format.layout());
        let layouts = [&stored[..], &[Layout::array(Kind::Unorm, 8, &[0, 1, 2]), Layout::array(Kind::Unorm, 8, &[2, 1, 0]), Layout::array(Kind::Float, 16, &[2, 1, 0]), Layout { depth: Some(Channel { kind: Kind::Unorm, shift: 0, bits: 32 }), ..Layout::empty(4) }]].concat();
        let [from, to] = pair.map(|index| layouts[index]);
        let converter = Converter::new(&from, &to, selects);
        let source = &source[..75 * usize::from(from.bytes)];
        let mut rows = [(); 2].map(|()| vec![0; 75 * usize::from(to.bytes)]);
        converter.run(source, &mut rows[0]);
        converter.run_with(source, &mut rows[1], &|_| {});
        let [short, general] = rows.map(|row| {
            let mut texels = [[0; 4]; 75];
            to.unpack_row(&row, &mut texels);
            // A copy keeps a NaN's payload, and a conversion need not.
            texels.map(|texel| texel.map(|bits| if f32::from_bits(bits).is_nan() { f32::NAN.to_bits() } else { bits }))
        });
        prop_assert_eq!(short, general);
    }

    #[test]
    fn any_block_decodes_inside_its_rectangle(block: [u8; 16]) {
        for family in FAMILIES {
            let mut out = [7; 64];
            family.decode(&block[..family.block_bytes()], [2, 1], &mut out, 32);
            prop_assert!(out[2 * family.decoded().bytes()..].iter().all(|&byte| byte == 7));
        }
    }
}
