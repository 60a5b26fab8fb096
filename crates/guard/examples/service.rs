//! A service that guards itself: `cargo run -p grantway-guard --example service [RULES]`

use axum::Router;
use axum::extract::Path;
use axum::routing::get;
use grantway_guard::{GuardLayer, Permit};
use tokio::net::TcpListener;

async fn hello(permit: Permit) -> String {
    format!("Hello, {}!\n", permit.subject().unwrap_or("stranger"))
}

/// It checks nothing: the rules have let in only this user, and support.
async fn profile(Path(user): Path<String>, permit: Permit) -> String {
    format!(
        "The profile of {user}, for {}.\n",
        permit.subject().unwrap_or_default()
    )
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let usual = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/grantway.yaml");
    let guard = GuardLayer::from_file(std::env::args().nth(1).unwrap_or(usual.into())).await?;
    let app = Router::new()
        .route("/hello", get(hello))
        .route("/users/{user}", get(profile))
        .layer(guard.clone());

    let listener = TcpListener::bind("127.0.0.1:0").await?;
    println!(
        "Try http://{0}/hello and http://{0}/users/ann",
        listener.local_addr()?
    );
    axum::serve(listener, app)
        .with_graceful_shutdown(async { drop(tokio::signal::ctrl_c().await) })
        .await?;
    guard.stop().await;
    Ok(())
}
