//! One node's way to the database, which can be cut or fall silent.

use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

#[derive(Clone, Copy, PartialEq)]
pub enum State {
    Whole,
    /// Connections are closed.
    Cut,
    /// Neither end hears anything more, nor that its connection is gone, even once the link is whole again.
    Silent,
}

pub struct Link {
    pub port: u16,
    state: watch::Sender<State>,
}

impl Link {
    pub async fn to(database: u16) -> Self {
        let (listener, (state, watched)) = (
            TcpListener::bind("127.0.0.1:0").await.unwrap(),
            watch::channel(State::Whole),
        );
        let port = listener.local_addr().unwrap().port();
        tokio::spawn(async move {
            while let Ok((node, _)) = listener.accept().await {
                tokio::spawn(carry(node, database, watched.clone()));
            }
        });
        Self { port, state }
    }

    pub fn set(&self, state: State) {
        self.state.send_replace(state);
    }
}

async fn carry(
    mut node: TcpStream,
    database: u16,
    mut state: watch::Receiver<State>,
) -> Option<()> {
    let mut database = TcpStream::connect(("127.0.0.1", database)).await.ok()?;
    node.set_nodelay(true)
        .and(database.set_nodelay(true))
        .ok()?;
    let broken = tokio::select! {
        biased;
        broken = state.wait_for(|state| *state != State::Whole) => *broken.ok()?,
        _ = tokio::io::copy_bidirectional(&mut node, &mut database) => return None,
    };
    if broken == State::Silent {
        tokio::time::sleep(Duration::from_secs(120)).await;
    }
    None
}
