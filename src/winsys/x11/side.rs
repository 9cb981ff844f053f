//! A second connection to a program's server, over which frames go from the background.
//!
//! The program's own would not do: a request on it takes Xlib's lock, which the program may hold while it waits for
//! the frame. But while the program grabs the server, no other connection is served. So this one is used only once it
//! has answered, and nothing waits for it without a limit.

use super::calls::CALLS;
use super::link::{Link, Server};
use parking_lot::Mutex;
use std::ffi::CString;
use std::mem::ManuallyDrop;
use std::os::fd::AsRawFd;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};
use x11rb::connection::{Connection as _, DiscardMode, RequestConnection, RequestKind, SequenceNumber};
use x11rb::protocol::xproto::ConnectionExt as _;

/// Only a grab that went past Xlib, or another client's, should take so long.
const PATIENCE: Duration = Duration::from_secs(2);
/// Another thread may take our reply from the socket, so a sleep on that is short.
const LONGEST_SLEEP_MS: i32 = 2;

#[derive(Clone, Copy, Default)]
enum Trust {
    #[default]
    Doubted,
    /// The reply to this request will end the doubt.
    Asked(SequenceNumber),
    Served,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    Reply,
    Error,
    NoneYet,
}

#[derive(Default)]
pub struct SideLink {
    link: OnceLock<Link>,
    was_started: AtomicBool,
    is_closed: AtomicBool,
    trust: Mutex<Trust>,
}

impl SideLink {
    /// True the first time.
    pub fn needs_start(&self) -> bool {
        !self.was_started.swap(true, SeqCst)
    }

    /// Connects on a thread of its own, because that too waits for the end of a grab.
    pub fn start(self: &Arc<Self>, name: CString, server: Server) {
        let side = self.clone();
        let connect = move || {
            if let Some((link, _)) = Link::open(Some(&name)).filter(|(link, _)| link.server == server) {
                side.link.get_or_init(|| link);
                if side.is_closed.load(SeqCst) {
                    side.close();
                }
            }
        };
        crate::pipeline::spawn_without_signals(connect);
    }

    pub fn close(&self) {
        self.is_closed.store(true, SeqCst);
        self.link.get().into_iter().for_each(Link::close);
    }

    pub fn link(&self) -> Option<&Link> {
        self.link.get()
    }

    /// Says that the server may have been grabbed.
    pub fn doubt(&self) {
        if let Trust::Asked(request) = std::mem::take(&mut *self.trust.lock()) {
            self.forget(request);
        }
    }

    /// Whether the server has answered since the last doubt. It never waits.
    pub fn is_served(&self) -> bool {
        let Some(xcb) = self.link().and_then(Link::xcb) else { return false };
        let mut trust = self.trust.lock();
        *trust = match *trust {
            Trust::Doubted => {
                let request = xcb.get_input_focus().map(|cookie| ManuallyDrop::new(cookie).sequence_number());
                let _ = xcb.flush();
                request.map_or(Trust::Doubted, Trust::Asked)
            }
            Trust::Asked(request) if self.poll(request) == Answer::NoneYet => Trust::Asked(request),
            _ => Trust::Served,
        };
        matches!(*trust, Trust::Served)
    }

    fn forget(&self, request: SequenceNumber) {
        if let Some(xcb) = self.link().and_then(Link::xcb) {
            xcb.discard_reply(request, RequestKind::HasResponse, DiscardMode::DiscardReplyAndError);
        }
    }

    fn poll(&self, request: SequenceNumber) -> Answer {
        let (Some(xcb), Some(calls)) = (self.link().and_then(Link::xcb), CALLS.as_ref()) else { return Answer::Error };
        // Every client gets some events unasked, such as those of a new keyboard map.
        while let Ok(Some(_)) = xcb.poll_for_raw_event() {}
        let mut reply = null_mut();
        let mut error = null_mut();
        // SAFETY: the connection is open, and what the call stores is null or ours to free.
        let is_answered = unsafe {
            let found = (calls.poll_for_reply)(xcb.get_raw_xcb_connection(), request as u32, &mut reply, &mut error);
            libc::free(reply);
            libc::free(error);
            found != 0
        };
        match is_answered {
            false => Answer::NoneYet,
            true if reply.is_null() => Answer::Error,
            true => Answer::Reply,
        }
    }

    /// Waits for the answer to a request that has been sent. If none comes in time, it is given up.
    pub fn wait(&self, request: SequenceNumber) -> Answer {
        let deadline = Instant::now() + PATIENCE;
        loop {
            let answer = self.poll(request);
            let Some(xcb) = self.link().and_then(Link::xcb).filter(|_| answer == Answer::NoneYet) else {
                return answer;
            };
            if Instant::now() > deadline {
                self.forget(request);
                self.doubt();
                return answer;
            }
            let mut socket = libc::pollfd { fd: xcb.as_raw_fd(), events: libc::POLLIN, revents: 0 };
            // SAFETY: there is one entry.
            unsafe { libc::poll(&mut socket, 1, LONGEST_SLEEP_MS) };
        }
    }
}
