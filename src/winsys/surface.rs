//! Surfaces: the images of a default framebuffer, and how they get to an output.
//!
//! A swap leaves the back buffer as it is. Few programs ever use the front buffer of a double-buffered surface, so
//! swaps keep it up to date only from its first use on, when it is filled with what the output shows.
#![forbid(unsafe_code)]

use super::backlog::{Backlog, Frame};
use super::config::Config;
use super::current;
use super::output::{Damage, Gone, Output, Rect};
use crate::gl::pixels::copy;
use crate::gl::surface::{Drawable, Surface as Images};
use crate::pipeline::{Image, MAX_SIZE, Renderer};
use parking_lot::Mutex;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

pub struct Surface {
    pub config: Config,
    /// Never held while an output is called.
    state: Mutex<State>,
    backlog: Arc<Backlog>,
    /// How often it is current, to draw to or to read from.
    pub bindings: AtomicUsize,
}

#[derive(Clone)]
struct State {
    buffers: Buffers,
    output: Option<Arc<dyn Output>>,
    front_is_used: bool,
    /// Since the last swap, the program has been told that the back buffer holds its last frame.
    age_was_told: bool,
}

/// What is made anew for each size.
#[derive(Clone)]
struct Buffers {
    images: Images,
    /// Where a multisampled frame is resolved.
    resolved: Option<Image>,
    /// The back buffer holds a frame that was swapped.
    was_swapped: bool,
    /// The output shows that frame, so the next one need only bring its changes.
    is_shown: bool,
}

impl Buffers {
    /// Large images cost no memory until they are drawn to, so an unused one is free.
    fn allocate(config: &Config, size: [u32; 2]) -> Option<Self> {
        let size = [size[0].min(MAX_SIZE), size[1].min(MAX_SIZE), 1];
        let image = |format| Image::new(format, size, config.samples);
        let images = Images {
            front: image(config.color)?,
            back: if config.double_buffered { Some(image(config.color)?) } else { None },
            depth_stencil: if let Some(format) = config.depth_stencil { Some(image(format)?) } else { None },
            has_accumulation: config.accumulation,
        };
        let resolved = if config.samples > 1 { Some(Image::new(config.color, size, 1)?) } else { None };
        Some(Self { images, resolved, was_swapped: false, is_shown: false })
    }
}

/// Changes the front buffer in a way that is not drawing, and so needs no showing.
fn copy_to_front(from: &Image, front: &Image) {
    let _ = copy::copy(from, front);
    front.storage.take_touched();
}

impl Surface {
    /// `None` without the memory.
    pub fn new(config: Config, size: [u32; 2], output: Option<Arc<dyn Output>>) -> Option<Arc<Self>> {
        let buffers = Buffers::allocate(&config, size)?;
        // An output could not give floats back.
        let front_is_used = !config.double_buffered || (config.is_float() && output.is_some());
        let state = Mutex::new(State { buffers, output, front_is_used, age_was_told: false });
        Some(Arc::new(Self { config, state, backlog: Backlog::new(), bindings: 0.into() }))
    }

    pub fn output(&self) -> Option<Arc<dyn Output>> {
        self.state.lock().output.clone()
    }

    /// Sends the frames to the same window by another way.
    pub fn redirect(&self, output: Arc<dyn Output>) {
        self.wait();
        let mut state = self.state.lock();
        state.buffers.is_shown = false;
        let former = state.output.replace(output);
        drop(state);
        drop(former);
    }

    pub fn size(&self) -> [u32; 2] {
        let front = &self.state.lock().buffers.images.front;
        [front.width, front.height]
    }

    /// The size that the next frame will have.
    pub fn measure(&self) -> [u32; 2] {
        self.output().and_then(|output| output.measure()).unwrap_or_else(|| self.size())
    }

    /// The contents are lost. `None` without the memory, and then nothing changes.
    pub fn resize(&self, size: [u32; 2]) -> Option<()> {
        self.state.lock().buffers = Buffers::allocate(&self.config, size)?;
        Some(())
    }

    /// What programs draw to by default, with one sample. `None` without the memory.
    pub fn picture(&self) -> Option<Image> {
        let images = self.surface();
        copy::resolved(images.back.unwrap_or(images.front)).ok()
    }

    /// Takes over what the window system has drawn into a pixmap.
    pub fn read_output(&self) {
        current::finish();
        if let Some(output) = self.output() {
            let front = self.surface().front;
            output.recall(&front);
            front.storage.take_touched();
        }
    }

    /// How many swaps ago the back buffer's contents were shown; zero if never. The surface must be current.
    pub fn buffer_age(&self) -> u32 {
        current::with_state(|state| state.poll_drawable_size());
        let mut state = self.state.lock();
        state.age_was_told = state.buffers.was_swapped && state.output.is_some();
        state.age_was_told.into()
    }

    /// Shows the back buffer. `changed` are GL's rectangles that differ from the last frame; none means all.
    pub fn swap(&self, changed: &[[i32; 4]]) -> Result<(), Gone> {
        let in_stream = current::with_state(|context| {
            context.end_frame();
            let outcome = self.swap_in(Some(&mut context.renderer), changed);
            context.flush();
            outcome
        });
        // GLX lets a thread swap with no context.
        in_stream.unwrap_or_else(|| self.swap_in(None, changed))
    }

    fn swap_in(&self, renderer: Option<&mut Renderer>, changed: &[[i32; 4]]) -> Result<(), Gone> {
        let before = self.state.lock().clone();
        let Images { front, back: Some(back), .. } = &before.buffers.images else {
            self.show_front(renderer);
            return Ok(());
        };
        {
            let mut state = self.state.lock();
            // A program that counted on old contents, which a new size then took away, has drawn only a part.
            let is_whole = state.buffers.was_swapped || !state.age_was_told;
            state.buffers.was_swapped = is_whole;
            state.buffers.is_shown = true;
            state.age_was_told = false;
        }
        if before.front_is_used {
            copy_to_front(back, front);
        }
        let damage = if before.buffers.is_shown && !changed.is_empty() {
            changed.iter().map(|&rect| Rect::from_gl(rect, back)).collect()
        } else {
            Damage::whole(back)
        };
        self.show(renderer, &before, back, damage)
    }

    /// Shows an image once the submitted work has drawn it: in the renderer's stream if that can be, or else right now.
    fn show(&self, renderer: Option<&mut Renderer>, state: &State, image: &Image, damage: Damage) -> Result<(), Gone> {
        let Some(output) = &state.output else { return Ok(()) };
        let frame = Frame { image: image.clone(), resolved: state.buffers.resolved.clone(), damage };
        if let Some(renderer) = renderer.filter(|_| !frame.is_tiny() && self.backlog.is_open()) {
            renderer.flush();
            if let Some(courier) = output.courier([image.width, image.height]) {
                self.backlog.push(renderer, frame, courier);
                return Ok(());
            }
        }
        self.backlog.clear();
        // This wait comes before an output takes any lock. A queued copy marks the image again as it runs.
        drop(image.read());
        image.storage.take_touched();
        output.present(frame.develop(), &frame.damage)
    }

    /// Copies one of GL's rectangles from the back buffer to the front, and shows it.
    pub fn copy_to_front(&self, rect: [i32; 4]) {
        current::finish();
        self.use_front();
        self.show_front(None);
        let state = self.state.lock().clone();
        let Images { front, back: Some(back), .. } = &state.buffers.images else { return };
        let rect = Rect::from_gl(rect, back);
        copy_to_front(&rect.of(back), &rect.of(front));
        let _ = self.show(None, &state, front, Damage::from_iter([rect]));
    }
}

impl Drop for Surface {
    /// The frames need what the output has made on the server.
    fn drop(&mut self) {
        self.backlog.clear();
    }
}

impl Drawable for Surface {
    fn surface(&self) -> Images {
        self.state.lock().buffers.images.clone()
    }

    fn follow_size(&self) {
        let size = self.output().and_then(|output| output.size());
        if let Some(size) = size.map(|size| size.map(|side| side.min(MAX_SIZE))).filter(|&size| size != self.size()) {
            self.resize(size);
        }
    }

    fn front_is_used(&self) -> bool {
        self.state.lock().front_is_used
    }

    fn use_front(&self) {
        let before = self.state.lock().clone();
        self.state.lock().front_is_used = true;
        let Images { front, back: Some(back), .. } = &before.buffers.images else { return };
        match &before.output {
            _ if before.front_is_used || !before.buffers.is_shown => {}
            Some(output) => {
                self.backlog.clear();
                output.recall(front);
                front.storage.take_touched();
            }
            None => copy_to_front(back, front),
        }
    }

    fn show_front(&self, renderer: Option<&mut Renderer>) {
        let mut state = self.state.lock();
        if state.output.is_none() || !state.buffers.images.front.storage.take_touched() {
            return;
        }
        state.buffers.is_shown = false;
        let shown = state.clone();
        drop(state);
        let front = &shown.buffers.images.front;
        let _ = self.show(renderer, &shown, front, Damage::whole(front));
    }

    fn wait(&self) {
        self.backlog.clear();
        if let Some(output) = self.output() {
            output.wait();
        }
    }
}
