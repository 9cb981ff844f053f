//! One XCB connection: the program's, or our own. Every request is checked, so no error of ours reaches the program.

use crate::winsys::probe::peek;
use std::ffi::CStr;
use std::io::IoSlice;
use std::mem::ManuallyDrop;
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use x11rb::connection::{ReplyOrError, RequestConnection, SequenceNumber};
use x11rb::cookie::VoidCookie;
use x11rb::errors::ConnectionError;
use x11rb::protocol::shm::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{ConnectionExt as _, QueryExtensionReply};
use x11rb::xcb_ffi::{XCBConnection, load_libxcb};

pub type Xcb = XCBConnection;

/// Tells one server from another: the address that it listens on, and its process if it is local.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Server {
    address: Vec<u8>,
    process: libc::pid_t,
}

impl Server {
    fn behind(xcb: &Xcb) -> Self {
        let mut address = [0u8; size_of::<libc::sockaddr_storage>()];
        let mut address_len = address.len() as libc::socklen_t;
        let mut peer = libc::ucred { pid: 0, uid: 0, gid: 0 };
        let mut peer_len = size_of_val(&peer) as libc::socklen_t;
        // SAFETY: each call writes no more than the length that it is given.
        unsafe {
            libc::getpeername(xcb.as_raw_fd(), address.as_mut_ptr().cast(), &mut address_len);
            libc::getsockopt(
                xcb.as_raw_fd(),
                libc::SOL_SOCKET,
                libc::SO_PEERCRED,
                (&raw mut peer).cast(),
                &mut peer_len,
            );
        }
        Self { address: address.into_iter().take(address_len as usize).collect(), process: peer.pid }
    }

    fn is_local(&self) -> bool {
        self.address.starts_with(&(libc::AF_UNIX as libc::sa_family_t).to_ne_bytes())
    }
}

pub struct Link {
    xcb: ManuallyDrop<Xcb>,
    /// The process that opened it, if the connection is our own.
    opener: Option<u32>,
    is_closed: AtomicBool,
    pub server: Server,
    /// The server takes shared memory as a file, which unlike a System V segment also works from a container.
    pub shares_memory: bool,
}

impl Link {
    fn new(xcb: Xcb, opener: Option<u32>) -> Self {
        let server = Server::behind(&xcb);
        // This first use of the extension waits for the server under a lock of x11rb's, while no other thread can ask.
        let has_shm = xcb.extension_information(shm::X11_EXTENSION_NAME).is_ok_and(|found| found.is_some());
        let version = has_shm.then(|| xcb.shm_query_version().ok()?.reply().ok()).flatten();
        let takes_files = version.is_some_and(|version| (version.major_version, version.minor_version) >= (1, 2));
        let shares_memory = takes_files && server.is_local();
        Self { xcb: ManuallyDrop::new(xcb), opener, is_closed: false.into(), server, shares_memory }
    }

    /// A connection of our own and its default screen. No name means the environment's display.
    pub fn open(name: Option<&CStr>) -> Option<(Self, usize)> {
        load_libxcb().ok()?;
        let (xcb, screen) = Xcb::connect(name).ok()?;
        Some((Self::new(xcb, Some(std::process::id())), screen))
    }

    /// The program's connection; `None` if the address is not that of a working `xcb_connection_t`.
    pub fn borrow(address: usize) -> Option<Self> {
        // The structure starts with its error and the server's greeting, which has a status and the version.
        let [error, greeting] = peek::<[usize; 2]>(address)?;
        let [status, version] = peek::<[u16; 2]>(greeting)?;
        if error as u32 != 0 || (status as u8, version) != (1, 11) {
            return None;
        }
        load_libxcb().ok()?;
        // SAFETY: it is a connection, and the program keeps it open until it has terminated or closed its display.
        let xcb = unsafe { Xcb::from_raw_xcb_connection(address as *mut _, false) };
        Some(Self::new(xcb.ok()?, None))
    }

    pub fn is_own(&self) -> bool {
        self.opener.is_some()
    }

    /// After a fork, our connection is still the parent's: the child must neither write to it nor shut it.
    fn is_inherited(&self) -> bool {
        self.opener.is_some_and(|opener| opener != std::process::id())
    }

    /// `None` once it cannot be used.
    pub fn xcb(&self) -> Option<&Xcb> {
        (!self.is_closed.load(Relaxed) && !self.is_inherited() && self.xcb.has_error().is_none()).then_some(&self.xcb)
    }

    pub fn close(&self) {
        if !self.is_closed.swap(true, Relaxed) && self.is_own() && !self.is_inherited() {
            // SAFETY: the socket is ours, and stays open until the drop.
            unsafe { libc::shutdown(self.xcb.as_raw_fd(), libc::SHUT_RDWR) };
        }
    }

    /// Waits until the server has done all that it was sent.
    pub fn round_trip(&self) {
        self.xcb().and_then(|xcb| xcb.get_input_focus().ok()?.reply().ok());
    }

    pub fn extension(&self, name: &str) -> Option<QueryExtensionReply> {
        self.xcb()?.query_extension(name.as_bytes()).ok()?.reply().ok().filter(|reply| reply.present)
    }

    /// The words of a reply, header included; `None` for an error.
    pub fn reply(&self, request: SequenceNumber) -> Option<Vec<u32>> {
        match self.xcb()?.wait_for_reply_or_raw_error(request).ok()? {
            ReplyOrError::Reply(bytes) => Some(bytemuck::pod_collect_to_vec(&bytes)),
            ReplyOrError::Error(_) => None,
        }
    }

    /// Does a request of an extension, and tells whether it worked. We need too few of them to build x11rb's modules.
    pub fn command(&self, opcodes: [u8; 2], arguments: &[u32]) -> bool {
        let bytes = encode(opcodes, arguments);
        self.xcb().is_some_and(|xcb| succeeds(xcb.send_request_without_reply(&[IoSlice::new(&bytes)], Vec::new())))
    }

    /// As [`Self::command`], for a request with a reply.
    pub fn query(&self, opcodes: [u8; 2], arguments: &[u32]) -> Option<Vec<u32>> {
        let bytes = encode(opcodes, arguments);
        let cookie = self.xcb()?.send_request_with_reply::<u8>(&[IoSlice::new(&bytes)], Vec::new()).ok()?;
        self.reply(ManuallyDrop::new(cookie).sequence_number())
    }
}

impl Drop for Link {
    fn drop(&mut self) {
        if !self.is_inherited() {
            // SAFETY: it is not used again.
            unsafe { ManuallyDrop::drop(&mut self.xcb) }
        }
    }
}

fn encode(opcodes: [u8; 2], arguments: &[u32]) -> Vec<u8> {
    let words = 1 + arguments.len() as u16;
    [&opcodes, &words.to_ne_bytes(), bytemuck::cast_slice(arguments)].concat()
}

type Sent<'a> = Result<VoidCookie<'a, Xcb>, ConnectionError>;

/// Waits for the outcome of a request.
pub fn succeeds(request: Sent) -> bool {
    request.is_ok_and(|cookie| cookie.check().is_ok())
}

/// For a request whose outcome nobody needs.
pub fn unheeded(request: Sent) {
    request.into_iter().for_each(VoidCookie::ignore_error);
}
