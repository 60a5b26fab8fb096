//! Relays a WebSocket's bytes for as long as its consents last.

use std::future::poll_fn;
use std::io;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use grantway_guard::ConsentWatch;
use hyper::upgrade::OnUpgrade;
use hyper_util::rt::TokioIo;
use tokio::io::{
    AsyncRead, AsyncWrite, AsyncWriteExt, ReadBuf, copy, copy_bidirectional, join, sink, split,
};
use tokio::time::timeout;

use super::frames::{FrameWriter, close_frame};
use crate::server::Connection;

const POLICY_VIOLATION: u16 = 1008;
const TRY_AGAIN_LATER: u16 = 1013;

/// How long a client gets to take the close frame, and to hang up.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(1);

/// Copies bytes both ways, until a side closes or a consent ends.
///
/// It holds the connection, so that the socket goes on counting against `limits.connections`.
pub(super) async fn run_tunnel(
    client: OnUpgrade,
    upstream: OnUpgrade,
    watch: Option<ConsentWatch>,
    _connection: Arc<Connection>,
) {
    let Ok((client, upstream)) = tokio::try_join!(client, upstream) else {
        return;
    };
    let (mut client, mut upstream) = (TokioIo::new(client), TokioIo::new(upstream));

    // Either side may disconnect at any time, so an error is not worth reporting.
    let Some(mut watch) = watch else {
        let _ = copy_bidirectional(&mut client, &mut upstream).await;
        return;
    };

    let (mut from_client, to_client) = split(client);
    let mut to_client = FrameWriter::new(to_client);
    {
        let (from_upstream, to_upstream) = split(upstream);
        let mut client = join(WatchedReader::new(&mut from_client, &watch), &mut to_client);
        let mut upstream = join(WatchedReader::new(from_upstream, &watch), to_upstream);

        tokio::select! {
            biased;
            () = poll_fn(|cx| watch.poll_ended(cx)) => {}
            _ = copy_bidirectional(&mut client, &mut upstream) => {}
        }
    }

    let frame = match watch.all_active() {
        Ok(true) => return,
        Ok(false) => close_frame(POLICY_VIOLATION, "the consent has ended"),
        Err(_) => close_frame(TRY_AGAIN_LATER, "the database is unavailable"),
    };

    // The rest of a frame that has begun may not be sent, and nothing else can follow in its place.
    if to_client.is_between_frames() {
        let _ = timeout(CLOSE_TIMEOUT, close(from_client, to_client, &frame)).await;
    }
}

async fn close(
    mut from_client: impl AsyncRead + Unpin,
    mut to_client: impl AsyncWrite + Unpin,
    frame: &[u8],
) -> io::Result<()> {
    to_client.write_all(frame).await?;
    to_client.shutdown().await?;

    // Unread bytes would reset the connection, and the client could lose the frame.
    copy(&mut from_client, &mut sink()).await?;
    Ok(())
}

/// Checks the consents after each read, so that nothing that arrives after their end is relayed.
struct WatchedReader<R> {
    reader: R,
    watch: ConsentWatch,
}

impl<R> WatchedReader<R> {
    fn new(reader: R, watch: &ConsentWatch) -> Self {
        Self {
            reader,
            watch: watch.clone(),
        }
    }
}

impl<R: AsyncRead + Unpin> AsyncRead for WatchedReader<R> {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        let filled_before = buffer.filled().len();
        ready!(Pin::new(&mut self.reader).poll_read(cx, buffer))?;

        if self.watch.all_active() != Ok(true) {
            buffer.set_filled(filled_before);
            return Poll::Ready(Err(io::ErrorKind::PermissionDenied.into()));
        }
        Poll::Ready(Ok(()))
    }
}
