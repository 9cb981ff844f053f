//! Frames that wait in a context's stream, so that the program records the next while they are drawn and shown.
//!
//! A frame's task reads the surface's image, so it follows the passes that draw it, and the next frame's passes follow
//! it. It uses neither the program's connection nor the registry, so any thread may wait for it under any lock.

use super::output::{Courier, Damage};
use super::{current, picture, registry, seat};
use crate::gl::pixels::copy;
use crate::pipeline::{Faults, Image, Renderer, Ticket, Transfer, threads};
use parking_lot::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Once, Weak};

/// A frame of no more pixels is shown sooner than another thread would wake.
const TINY_PIXELS: u32 = 128 * 128;

/// Once this is set, nobody would wait for a frame any more.
static IS_EXITING: AtomicBool = AtomicBool::new(false);

/// What is to be shown.
pub struct Frame {
    pub image: Image,
    /// Where a multisampled image is resolved.
    pub resolved: Option<Image>,
    pub damage: Damage,
}

impl Frame {
    pub fn is_tiny(&self) -> bool {
        self.image.width * self.image.height <= TINY_PIXELS
    }

    /// The image with one sample. This is also the moment at which a frame is saved.
    pub fn develop(&self) -> &Image {
        if let Some(resolved) = &self.resolved {
            for rect in self.damage.rects() {
                let _ = copy::resolve(&rect.of(&self.image), &rect.of(resolved));
            }
        }
        let image = self.resolved.as_ref().unwrap_or(&self.image);
        picture::record_frame(image);
        image
    }
}

/// The last frames of one surface.
#[derive(Clone)]
struct Queued {
    latest: Option<Ticket>,
    before_latest: Option<Ticket>,
    courier: Arc<dyn Courier>,
    /// The thread that swapped last.
    thread: libc::pthread_t,
}

pub struct Backlog {
    /// The child of a fork inherits the tasks, but the frames are not its to show.
    process: u32,
    queued: Mutex<Option<Queued>>,
    is_listed: AtomicBool,
}

impl Backlog {
    pub fn new() -> Arc<Self> {
        Arc::new(Self { process: std::process::id(), queued: Mutex::new(None), is_listed: false.into() })
    }

    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    /// Whether there is a background to leave frames to.
    pub fn is_open(&self) -> bool {
        threads() > 1 && !IS_EXITING.load(Relaxed) && !self.is_inherited()
    }

    /// Queues a frame. If two wait already, this thread first works on the older.
    pub fn push(self: &Arc<Self>, renderer: &mut Renderer, frame: Frame, courier: Arc<dyn Courier>) {
        self.enlist();
        let former = self.queued.lock().clone();
        let (latest, before_latest) = former.map_or((None, None), |it| (it.latest, it.before_latest));
        before_latest.iter().for_each(Ticket::wait);

        let reads = [frame.image.part()];
        let writes = frame.resolved.as_ref().map(Image::part);
        let transfer = Transfer { reads: &reads, writes: writes.as_slice(), after: latest.as_slice() };
        let process = self.process;
        let carrier = courier.clone();
        let ticket = renderer.transfer(transfer, move || {
            if process == std::process::id() {
                carrier.deliver(frame.develop(), &frame.damage);
            }
            Faults::NONE
        });
        // Where no worker could be started, this draws and shows the frame.
        ticket.as_ref().map(Ticket::poll);
        *self.queued.lock() =
            Some(Queued { latest: ticket, before_latest: latest, courier, thread: seat::this_thread() });
    }

    fn wait_if(&self, is_meant: impl FnOnce(&Queued) -> bool) {
        // In a child, the lock may be that of a thread which is gone.
        let queued = if self.is_inherited() { None } else { self.queued.lock().clone() };
        if let Some(queued) = queued.filter(is_meant) {
            queued.latest.iter().for_each(Ticket::wait);
            queued.courier.wait();
        }
    }

    /// Returns once the window system has every frame, and lets go of the courier.
    pub fn clear(&self) {
        if self.is_listed.load(Relaxed) && !self.is_inherited() {
            self.wait_if(|_| true);
            // Another thread may have swapped meanwhile.
            self.queued.lock().take_if(|queued| queued.latest.iter().all(Ticket::is_done));
        }
    }

    fn enlist(self: &Arc<Self>) {
        extern "C" fn on_exit() {
            IS_EXITING.store(true, Relaxed);
            // A signal handler that exits from inside a call would wait for the very work that it has interrupted.
            if !current::is_lent() {
                let _ = std::panic::catch_unwind(|| see_out(Whose::Everyones));
            }
        }
        static HOOK: Once = Once::new();
        if !self.is_listed.swap(true, Relaxed) {
            // SAFETY: the library is never unloaded.
            HOOK.call_once(|| _ = unsafe { libc::atexit(on_exit) });
            let backlogs = &mut registry::lock().backlogs;
            backlogs.retain(|other| other.strong_count() > 0);
            backlogs.push(Arc::downgrade(self));
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Whose {
    ThisThreads,
    Everyones,
}

/// Returns once the window system has the frames that have been swapped so far, on any surface.
pub fn see_out(whose: Whose) {
    let backlogs = Vec::from_iter(registry::lock().backlogs.iter().filter_map(Weak::upgrade));
    for backlog in backlogs {
        backlog.wait_if(|queued| whose == Whose::Everyones || queued.thread == seat::this_thread());
    }
}
