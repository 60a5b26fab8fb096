//! Follows where a server's WebSocket frames end (RFC 6455, section 5.2), without reading them.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::AsyncWrite;

/// `reason` must be shorter than 124 bytes.
pub(super) fn close_frame(code: u16, reason: &str) -> Vec<u8> {
    const FINAL_CLOSE: u8 = 0x88;

    let length = 2 + reason.len() as u8;
    [
        &[FINAL_CLOSE, length],
        &code.to_be_bytes(),
        reason.as_bytes(),
    ]
    .concat()
}

pub(super) struct FrameWriter<W> {
    writer: W,
    position: Position,
}

#[derive(Default)]
struct Position {
    /// The bytes so far of a header that is not complete.
    header: Vec<u8>,
    payload_left: u64,
}

impl<W> FrameWriter<W> {
    pub(super) fn new(writer: W) -> Self {
        Self {
            writer,
            position: Position::default(),
        }
    }

    pub(super) fn is_between_frames(&self) -> bool {
        self.position.is_between_frames()
    }
}

impl Position {
    fn is_between_frames(&self) -> bool {
        self.header.is_empty() && self.payload_left == 0
    }

    fn advance(&mut self, mut bytes: &[u8]) {
        loop {
            let payload = self.payload_left.min(bytes.len() as u64);
            self.payload_left -= payload;

            let Some([byte, rest @ ..]) = bytes.get(payload as usize..) else {
                return;
            };
            bytes = rest;

            self.header.push(*byte);
            if let Some(length) = payload_length(&self.header) {
                self.header.clear();
                self.payload_left = length;
            }
        }
    }
}

/// `None` until the header is complete. A server's frames have no mask.
fn payload_length(header: &[u8]) -> Option<u64> {
    match header {
        [_, 126, length @ ..] => Some(u16::from_be_bytes(length.try_into().ok()?).into()),
        [_, 127, length @ ..] => Some(u64::from_be_bytes(length.try_into().ok()?)),
        [_, length] => Some((*length).into()),
        _ => None,
    }
}

impl<W: AsyncWrite + Unpin> AsyncWrite for FrameWriter<W> {
    fn poll_write(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let written = ready!(Pin::new(&mut self.writer).poll_write(cx, bytes))?;

        self.position
            .advance(bytes.get(..written).unwrap_or_default());
        Poll::Ready(Ok(written))
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.writer).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.writer).poll_shutdown(cx)
    }
}

#[cfg(test)]
mod tests {
    use super::Position;

    #[test]
    fn the_ends_of_frames_are_found_however_the_bytes_are_cut() {
        let frames = [
            vec![0x81, 0],
            vec![0x81, 3, 1, 2, 3],
            [vec![0x82, 126, 1, 0], vec![126; 256]].concat(),
            [vec![0x82, 127, 0, 0, 0, 0, 0, 1, 0, 0], vec![127; 65_536]].concat(),
        ];

        for size in [1, 3, 100_000] {
            let mut position = Position::default();
            for frame in &frames {
                let chunks = Vec::from_iter(frame.chunks(size));
                for (index, chunk) in chunks.iter().enumerate() {
                    position.advance(chunk);
                    assert_eq!(position.is_between_frames(), index + 1 == chunks.len());
                }
            }
        }
    }
}
