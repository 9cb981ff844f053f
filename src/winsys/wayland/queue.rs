//! One window's event queue. It never dispatches the program's events, and the program never dispatches ours.

use crate::winsys::output::Gone;
use std::io::ErrorKind;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use wayland_client::backend::WaylandError;
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_shm::WlShm;
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, delegate_noop};

/// Set while the one event of a buffer or a callback is still to come.
#[derive(Clone, Default)]
pub struct Awaited(Arc<AtomicBool>);

impl Awaited {
    pub fn begin(&self) -> Self {
        self.0.store(true, Relaxed);
        self.clone()
    }

    pub fn is_over(&self) -> bool {
        !self.0.load(Relaxed)
    }
}

#[derive(Default)]
pub struct Globals {
    shm: Option<WlShm>,
}

impl Dispatch<WlRegistry, ()> for Globals {
    fn event(
        globals: &mut Self,
        registry: &WlRegistry,
        event: wl_registry::Event,
        _: &(),
        _: &Connection,
        queue: &QueueHandle<Self>,
    ) {
        if let wl_registry::Event::Global { name, interface, .. } = event
            && interface == WlShm::interface().name
        {
            globals.shm = Some(registry.bind(name, 1, queue, ()));
        }
    }
}

impl<P: Proxy> Dispatch<P, Awaited> for Globals {
    fn event(_: &mut Self, _: &P, _: P::Event, awaited: &Awaited, _: &Connection, _: &QueueHandle<Self>) {
        awaited.0.store(false, Relaxed);
    }
}

delegate_noop!(Globals: ignore WlShm);
delegate_noop!(Globals: WlShmPool);

pub struct Queue {
    pub connection: Connection,
    events: EventQueue<Globals>,
    globals: Globals,
}

/// Waits until the socket is ready for one of `events`, or the time is over, and tells whether it can be read.
fn poll(socket: BorrowedFd, events: i16, patience: Duration) -> bool {
    let mut entry = libc::pollfd { fd: socket.as_raw_fd(), events, revents: 0 };
    // SAFETY: there is one entry.
    unsafe { libc::poll(&mut entry, 1, patience.as_micros().div_ceil(1000) as i32) };
    entry.revents & !libc::POLLOUT != 0
}

/// Tells whether it is done, and not merely stopped by a full or an empty socket.
fn completes<T>(outcome: Result<T, WaylandError>) -> Result<bool, Gone> {
    match outcome {
        Ok(_) => Ok(true),
        Err(WaylandError::Io(error)) if error.kind() == ErrorKind::WouldBlock => Ok(false),
        Err(_) => Err(Gone),
    }
}

impl Queue {
    /// The queue, and the compositor's shared memory on it.
    pub fn new(connection: Connection) -> Option<(Self, WlShm)> {
        let mut queue = Self { events: connection.new_event_queue(), connection, globals: Globals::default() };
        queue.connection.display().get_registry(&queue.handle(), ());
        queue.round_trip().ok()?;
        let shm = queue.globals.shm.clone()?;
        Some((queue, shm))
    }

    pub fn handle(&self) -> QueueHandle<Globals> {
        self.events.handle()
    }

    pub fn round_trip(&mut self) -> Result<(), Gone> {
        let answer = Awaited::default();
        self.connection.display().sync(&self.handle(), answer.begin());
        while !self.wait(Duration::from_secs(1), || answer.is_over())? {}
        Ok(())
    }

    /// Sends all requests.
    pub fn flush(&self) -> Result<(), Gone> {
        while !completes(self.connection.flush())? {
            poll(self.connection.as_fd(), libc::POLLOUT, Duration::from_secs(1));
        }
        Ok(())
    }

    /// Handles events until the condition holds or the time is over, and tells whether it holds.
    pub fn wait(&mut self, patience: Duration, condition: impl Fn() -> bool) -> Result<bool, Gone> {
        let deadline = Instant::now() + patience;
        let mut is_late = false;
        loop {
            // The program's own reading may have put events into our queue.
            self.connection.backend().dispatch_inner_queue().map_err(|_| Gone)?;
            self.events.dispatch_pending(&mut self.globals).map_err(|_| Gone)?;
            if condition() || is_late {
                return Ok(condition());
            }
            self.flush()?;
            let Some(reading) = self.events.prepare_read() else { continue };
            if poll(reading.connection_fd(), libc::POLLIN, deadline.saturating_duration_since(Instant::now())) {
                completes(reading.read())?;
            }
            is_late = Instant::now() >= deadline;
        }
    }
}
