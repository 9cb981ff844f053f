//! The exported OSMesa calls.

use super::{exports, find, guard};
use crate::enums::{GL_CLAMP_FRAGMENT_COLOR, GL_FIXED_ONLY, GL_TRUE};
use crate::gl::client::{In, Out};
use crate::winsys::osmesa;

fn call<T: Default>(name: &str, body: impl FnOnce() -> Option<T>) -> T {
    guard(name, body).flatten().unwrap_or_default()
}

exports! {
    fn OSMesaGetProcAddress(name: In<u8>) -> usize = |name| Some(find(name) as usize);
    fn OSMesaCreateContext(format: u32, share: usize) -> usize = osmesa::create_context;
    fn OSMesaCreateContextExt(format: u32, depth: i32, stencil: i32, accumulation: i32, share: usize) -> usize
        = osmesa::create_context_ext;
    fn OSMesaCreateContextAttribs(list: In<i32>, share: usize) -> usize = osmesa::create_context_attribs;
    fn OSMesaDestroyContext(context: usize) = osmesa::destroy_context;
    fn OSMesaMakeCurrent(context: usize, pixels: Out<u8>, ty: u32, width: i32, height: i32) -> u8
        = osmesa::make_current;
    fn OSMesaGetCurrentContext() -> usize = osmesa::get_current_context;
    fn OSMesaPixelStore(name: i32, value: i32) = osmesa::pixel_store;
    fn OSMesaGetIntegerv(name: i32, out: Out<i32>) = osmesa::get_integerv;
    fn OSMesaGetColorBuffer(context: usize, width: Out<i32>, height: Out<i32>, format: Out<i32>, out: Out<usize>) -> u8
        = osmesa::get_color_buffer;
    fn OSMesaGetDepthBuffer(context: usize, width: Out<i32>, height: Out<i32>, bytes: Out<i32>, out: Out<usize>) -> u8
        = osmesa::get_depth_buffer;
    fn OSMesaColorClamp(enable: u8) = color_clamp;
    fn OSMesaPostprocess(context: usize, filter: In<u8>, strength: u32) = osmesa::postprocess;
}

fn color_clamp(enable: u8) -> Option<()> {
    let mode = if enable == 0 { GL_FIXED_ONLY } else { GL_TRUE };
    // SAFETY: the call takes two enums.
    unsafe { super::dispatch::call_by_name("glClampColor", &[GL_CLAMP_FRAGMENT_COLOR.into(), mode.into()]) };
    Some(())
}
