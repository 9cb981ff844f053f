//! The `backend` layer.
