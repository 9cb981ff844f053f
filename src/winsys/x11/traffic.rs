//! What the requests that a program is about to send mean for the frames that are still on their way.
//!
//! GLX orders a swap and a later X request only through glXWaitGL. But programs that grew up on other software
//! renderers read the window, draw over it or tell the compositor of a frame right after the swap. So all requests but
//! the questions that a main loop asks in every round wait for the frames before them.
#![forbid(unsafe_code)]

use crate::winsys::backlog::Whose;
use x11rb::protocol::xproto;

const BLIND_TO_FRAMES: [u8; 8] = [
    xproto::GET_GEOMETRY_REQUEST,
    xproto::GET_PROPERTY_REQUEST,
    xproto::GET_WINDOW_ATTRIBUTES_REQUEST,
    xproto::QUERY_KEYMAP_REQUEST,
    xproto::QUERY_POINTER_REQUEST,
    xproto::QUERY_TREE_REQUEST,
    xproto::TRANSLATE_COORDINATES_REQUEST,
    xproto::WARP_POINTER_REQUEST,
];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Traffic {
    /// The frames that must reach the server first. One thread's drawing does not hold up another's widgets.
    pub follows: Option<Whose>,
    pub may_grab_server: bool,
}

impl Traffic {
    /// Xlib sends a long request in pieces, and what cannot be read as whole requests may be anything.
    const UNKNOWN: Self = Self { follows: Some(Whose::ThisThreads), may_grab_server: true };

    pub fn of(mut bytes: &[u8]) -> Self {
        let mut traffic = Self::default();
        while !bytes.is_empty() {
            let Some((opcode, rest)) = split_request(bytes) else {
                return Self { follows: traffic.follows.max(Self::UNKNOWN.follows), ..Self::UNKNOWN };
            };
            let follows = match opcode {
                xproto::GET_IMAGE_REQUEST => Some(Whose::Everyones),
                _ if BLIND_TO_FRAMES.contains(&opcode) => None,
                _ => Some(Whose::ThisThreads),
            };
            traffic.follows = traffic.follows.max(follows);
            traffic.may_grab_server |= opcode == xproto::GRAB_SERVER_REQUEST;
            bytes = rest;
        }
        traffic
    }
}

/// The first request's opcode, and what follows that request.
fn split_request(bytes: &[u8]) -> Option<(u8, &[u8])> {
    let &[opcode, _, first, second] = bytes.first_chunk()?;
    let words = Some(u16::from_ne_bytes([first, second])).filter(|&words| words > 0)?;
    Some((opcode, bytes.get(4 * usize::from(words)..)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn request(opcode: u8, words: u16) -> Vec<u8> {
        [&[opcode, 0], &words.to_ne_bytes()[..], &vec![0; 4 * usize::from(words - 1)]].concat()
    }

    #[test]
    fn only_whole_blind_requests_pass_frames() {
        let blind =
            [request(xproto::GET_WINDOW_ATTRIBUTES_REQUEST, 2), request(xproto::GET_GEOMETRY_REQUEST, 2)].concat();
        let with = |opcode| Traffic::of(&[&blind[..], &request(opcode, 1), &blind].concat());
        assert!(Traffic::of(&blind) == Traffic::default());
        assert!(with(xproto::GET_IMAGE_REQUEST) == Traffic { follows: Some(Whose::Everyones), may_grab_server: false });
        assert!(with(xproto::BELL_REQUEST) == Traffic { follows: Some(Whose::ThisThreads), may_grab_server: false });
        assert!(with(xproto::GRAB_SERVER_REQUEST).may_grab_server);
        assert!(Traffic::of(&blind[..12]) == Traffic::UNKNOWN && Traffic::of(&[0; 4]) == Traffic::UNKNOWN);
    }
}
