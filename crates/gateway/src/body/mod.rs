//! Request and response bodies, streamed or buffered.

mod buffer;
mod frame;
mod request;
mod response;

pub(crate) use self::buffer::{CollectError, UNCOUNTED_SIZE, collect, collect_request};
pub(crate) use self::request::{RequestBody, UploadProgress, UploadState};
pub(crate) use self::request::{broken_request_body, request_body_timeout};
pub(crate) use self::response::{ResponseBody, ResponseStream, strip_body_for_head};
