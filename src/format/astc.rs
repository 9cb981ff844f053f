//! ASTC blocks of the LDR profile.

const ERROR_COLOR: [u8; 4] = [255, 0, 255, 255];

/// Decodes a block to RGBA8. Illegal and HDR blocks give the specification's error colour.
pub fn decode(block: &[u8], width: u32, height: u32, out: &mut [u8]) {
    let texels = &mut out.as_chunks_mut::<4>().0[..(width * height) as usize];
    let footprint = astc_decode::Footprint::new(width, height);
    let legal = block.first_chunk().is_some_and(|block| {
        astc_decode::astc_decode_block(block, footprint, |x, y, color| texels[(y * width + x) as usize] = color)
    });
    if !legal {
        texels.fill(ERROR_COLOR);
    }
}
