//! Contexts as window systems see them, and the choice of their version.
#![forbid(unsafe_code)]

use super::seat::Seat;
use crate::gl::context::{self as state, Flags, Shared};
use crate::gl::version::Api;
use crate::settings::settings;
use std::sync::Arc;

/// What a program asks of a new context.
#[derive(Clone, Copy)]
pub struct Request {
    pub api: Api,
    pub major: i32,
    pub minor: i32,
    pub flags: Flags,
}

/// Why a request gets no context.
#[derive(Clone, Copy)]
pub enum Refusal {
    /// The version exists, but is above ours.
    Unsupported,
    /// With its cause.
    Mismatch(&'static str),
}

impl Refusal {
    pub fn cause(self) -> &'static str {
        match self {
            Self::Unsupported => "the version is above the highest that is offered",
            Self::Mismatch(cause) => cause,
        }
    }
}

impl Request {
    pub fn new(api: Api) -> Self {
        Self { api, major: 1, minor: 0, flags: Flags::default() }
    }

    /// The API and the highest version that can stand in for the request, or why there is none.
    fn resolve(self) -> Result<(Api, u8), Refusal> {
        let last_minor = match (self.api, self.major) {
            (Api::Es, 1) => 1,
            (Api::Es, 2) => 0,
            (Api::Es, 3) => 2,
            (Api::Compat | Api::Core, 1..=4) => [5, 1, 3, 6][self.major as usize - 1],
            _ => -1,
        };
        if !(0..=last_minor).contains(&self.minor) {
            return Err(Refusal::Mismatch("there is no such version"));
        }
        let version = (self.major * 10 + self.minor) as u8;
        let (api, highest) = match self.api {
            Api::Es if self.major == 1 => return Ok((Api::Compat, 45)),
            Api::Es => (Api::Es, settings().max_gles),
            _ if self.flags.forward_compatible && version < 30 => {
                return Err(Refusal::Mismatch("forward compatibility begins with 3.0"));
            }
            _ if self.flags.forward_compatible && version < 32 => (Api::Core, settings().max_gl),
            // Profiles begin with 3.2.
            _ if version < 32 => (Api::Compat, settings().max_gl),
            api => (api, settings().max_gl),
        };
        if version > highest { Err(Refusal::Unsupported) } else { Ok((api, highest)) }
    }
}

pub struct Context {
    pub api: Api,
    pub version: u8,
    pub flags: Flags,
    shared: Arc<Shared>,
    pub(super) seat: Seat,
}

impl Context {
    pub fn new(request: Request, share: Option<&Context>) -> Result<Arc<Self>, Refusal> {
        let es1 = request.api == Api::Es && request.major == 1;
        let ((api, version), flags) = (request.resolve()?, Flags { es1, ..request.flags });
        if share.is_some_and(|other| other.flags.lose_on_reset != flags.lose_on_reset) {
            return Err(Refusal::Mismatch("contexts that share must have one reset strategy"));
        }
        if flags.no_error && (flags.debug || flags.robust_access) {
            return Err(Refusal::Mismatch("a context without errors cannot be for debugging or robust"));
        }
        let shared = share.map_or_else(Arc::default, |other| other.shared.clone());
        let seat = Seat::new(state::Context::new(api, version, flags, shared.clone()));
        let (api, version) = if es1 { (Api::Es, 11) } else { (api, version) };
        Ok(Arc::new(Self { api, version, flags, shared, seat }))
    }

    /// Runs `work`, which needs only the objects of the share group, even if another thread has the context current.
    pub fn with_shared_objects<R>(self: &Arc<Self>, work: impl Fn(&mut state::Context) -> R) -> R {
        let stand_in = || state::Context::new(self.api, self.version, self.flags, self.shared.clone());
        self.with_state(&work).unwrap_or_else(|| work(&mut stand_in()))
    }

    /// Runs `work` on the state, unless another thread has the context current.
    pub fn with_state<R>(self: &Arc<Self>, work: impl FnOnce(&mut state::Context) -> R) -> Option<R> {
        if super::current::is_current(self) {
            return super::current::with_state(work);
        }
        self.seat.visit(work)
    }
}
