//! The two colours that a partition's texels lie between (C.2.14).

pub type Endpoints = [[u8; 4]; 2];
type Color = [i32; 4];

pub fn value_count(mode: u32) -> u32 {
    2 * (mode / 4 + 1)
}

/// `None` for the modes of the HDR profile.
pub fn decode(mode: u32, values: &[i32]) -> Option<Endpoints> {
    const OPAQUE: i32 = 255;
    // Most modes have a pair of values for each channel.
    let pair = |channel: usize| values.as_chunks::<2>().0.get(channel).copied();
    let direct = |channel: usize| pair(channel).unwrap_or([OPAQUE; 2]);
    let offset = |channel: usize| pair(channel).map_or([OPAQUE; 2], base_and_offset);
    let ends = |channels: [[i32; 2]; 4]| [0, 1].map(|end| channels.map(|channel| channel[end]));
    let colors: [Color; 2] = match mode {
        0 | 4 => ends([0, 0, 0, 1].map(direct)),
        1 => {
            let low = values[0] >> 2 | values[1] & 0xC0;
            [low, low + (values[1] & 0x3F)].map(|gray| [gray, gray, gray, OPAQUE])
        }
        5 => ends([0, 0, 0, 1].map(offset)),
        6 | 10 => {
            let scaled = |channel: usize| [(values[channel] * values[3]) >> 8, values[channel]];
            ends([scaled(0), scaled(1), scaled(2), direct(2)])
        }
        8 | 12 => contract_if_reversed(ends([0, 1, 2, 3].map(direct))),
        9 | 13 => contract_if_reversed(ends([0, 1, 2, 3].map(offset))),
        _ => return None,
    };
    Some(colors.map(|color| color.map(|channel| channel.clamp(0, 255) as u8)))
}

/// The second value lends its top bit to the first, and holds a signed offset of six bits.
fn base_and_offset([first, second]: [i32; 2]) -> [i32; 2] {
    let base = first >> 1 | second & 0x80;
    let offset = (second >> 1 & 0x1F) - (second >> 1 & 0x20);
    [base, base + offset]
}

/// Endpoints with the brighter first say that red and green were stretched away from blue, for precision near grey.
fn contract_if_reversed(ends @ [first, second]: [Color; 2]) -> [Color; 2] {
    let brightness = |[red, green, blue, _]: Color| red + green + blue;
    let contract = |[red, green, blue, alpha]: Color| [(red + blue) >> 1, (green + blue) >> 1, blue, alpha];
    if brightness(second) >= brightness(first) { ends } else { [second, first].map(contract) }
}
