//! A TCP proxy between one node and the database, which can be cut or silenced.

use std::io;
use std::time::Duration;

use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;

#[derive(Clone, Copy, PartialEq)]
pub enum LinkState {
    Up,
    /// Connections are closed.
    Cut,
    /// Connections stay open but carry nothing more, even once the link is up again.
    Silent,
}

pub struct Link {
    pub port: u16,
    state: watch::Sender<LinkState>,
}

impl Link {
    pub async fn start(database_port: u16) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let port = listener.local_addr().unwrap().port();
        let (state, state_receiver) = watch::channel(LinkState::Up);

        tokio::spawn(async move {
            while let Ok((node, _)) = listener.accept().await {
                tokio::spawn(forward(node, database_port, state_receiver.clone()));
            }
        });

        Self { port, state }
    }

    pub fn set(&self, state: LinkState) {
        self.state.send_replace(state);
    }
}

/// Copies bytes both ways until either end closes or the link breaks.
async fn forward(
    mut node: TcpStream,
    database_port: u16,
    mut state: watch::Receiver<LinkState>,
) -> io::Result<()> {
    let mut database = TcpStream::connect(("127.0.0.1", database_port)).await?;
    node.set_nodelay(true)?;
    database.set_nodelay(true)?;

    let is_silenced = tokio::select! {
        biased;
        broken = state.wait_for(|state| *state != LinkState::Up) => {
            broken.is_ok_and(|state| *state == LinkState::Silent)
        }
        _ = tokio::io::copy_bidirectional(&mut node, &mut database) => false,
    };

    if is_silenced {
        // Holds both sockets open, so that neither end learns that the connection is gone.
        tokio::time::sleep(Duration::from_secs(120)).await;
    }
    Ok(())
}
