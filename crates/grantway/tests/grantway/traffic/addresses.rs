//! Several addresses, Unix sockets, names that move, and self-signed upstreams.

use std::cell::Cell;
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use futures_util::future::join_all;
use grantway_testkit::{eventually, free_port, ok_response, serve_connection};
use tokio::io::AsyncReadExt;
use tokio::net::{TcpListener, TcpSocket, TcpStream};

use crate::harness::{CommandOutput, Folder, Gateway, OPEN, Process, file, outcome};

/// One nginx process that answers every request with its name.
struct Nginx {
    _process: Process,
    folder: Folder,
}

impl Nginx {
    /// `listen` is the rest of its `server` block.
    async fn start(folder: Folder, name: &str, listen: &str) -> Self {
        let temp_paths = ["client_body", "proxy", "fastcgi", "scgi", "uwsgi"]
            .map(|kind| format!("{kind}_temp_path temp;"));
        let config = format!(
            "daemon off; master_process off; pid nginx.pid; events {{}}
            http {{ access_log off; {} server {{ listen {listen}; return 200 {name}; }} }}",
            temp_paths.concat()
        );
        folder.write("nginx.conf", config);

        let process =
            Process::start(folder.shell(r#"exec nginx -e stderr -p "$PWD" -c nginx.conf"#));
        eventually("nginx listens", async || folder.path("nginx.pid").exists()).await;
        Self {
            _process: process,
            folder,
        }
    }
}

async fn start_gateway(folder: Folder, upstream: &str, more_rules: &str) -> Gateway {
    folder.write(
        "grantway.yaml",
        file(upstream, &format!("{OPEN}\n{more_rules}")),
    );
    Gateway::in_folder(folder).await
}

/// The body of a GET, which must succeed.
async fn answer(gateway: &Gateway) -> String {
    let response = gateway.request("GET /").send().await.unwrap();
    let status = response.status();
    let body = response.text().await.unwrap();

    assert_eq!(status, 200, "{body}");
    body
}

#[tokio::test]
#[ignore = "needs Debian's nginx; scripts/test runs it"]
async fn no_get_fails_when_one_of_two_addresses_is_killed_under_load() {
    let [a, b] = [free_port(), free_port()].map(|port| format!("127.0.0.1:{port}"));
    let first = Nginx::start(Folder::new(), "a", &a).await;
    let _second = Nginx::start(Folder::new(), "b", &b).await;
    let gateway = start_gateway(Folder::new(), &format!("['http://{a}', 'http://{b}']"), "").await;
    assert_ne!(
        answer(&gateway).await,
        answer(&gateway).await,
        "they take turns"
    );

    let answered = Cell::new(0);
    let load = join_all((0..16).map(async |_| {
        while answered.get() < 3000 {
            answer(&gateway).await;
            answered.set(answered.get() + 1);
        }
    }));
    let kill = async {
        eventually("the load has begun", async || answered.get() >= 500).await;
        drop(first);
    };
    tokio::join!(load, kill);

    gateway.process.line_with("is left out").await;
    for _ in 0..4 {
        assert_eq!(outcome(gateway.request("POST /").body("x")).await, "200");
    }

    let _restarted = Nginx::start(Folder::new(), "a", &a).await;
    eventually("it is used again", async || answer(&gateway).await == "a").await;
}

#[tokio::test]
async fn a_request_with_a_body_is_never_sent_twice() {
    let received = Arc::new(AtomicUsize::new(0));
    let mut urls = Vec::new();
    for _ in 0..2 {
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        urls.push(format!("http://{}", listener.local_addr().unwrap()));

        // It reads a request, and hangs up.
        let received = received.clone();
        tokio::spawn(async move {
            while let Ok((mut socket, _)) = listener.accept().await {
                if socket
                    .read(&mut [0; 4096])
                    .await
                    .is_ok_and(|length| length > 0)
                {
                    received.fetch_add(1, Ordering::SeqCst);
                }
            }
        });
    }
    let gateway = start_gateway(Folder::new(), &format!("{urls:?}"), "").await;

    for (request, body, times) in [
        ("POST /", "x", 1),
        ("POST /", "", 1),
        ("GET /", "x", 1),
        ("GET /", "", 2),
    ] {
        assert_eq!(
            outcome(gateway.request(request).body(body)).await,
            "502 bad_gateway"
        );
        assert_eq!(
            received.swap(0, Ordering::SeqCst),
            times,
            "{request} with {body:?}"
        );
    }
}

#[tokio::test]
#[ignore = "needs Debian's nginx; scripts/test runs it"]
async fn an_upstream_may_listen_on_a_unix_socket() {
    let folder = Folder::new();
    let socket = format!("unix:{}", folder.path("api.sock").display());
    let _nginx = Nginx::start(folder, "socket", &socket).await;

    let gateway = start_gateway(Folder::new(), &socket, "").await;

    assert_eq!(answer(&gateway).await, "socket");
}

#[tokio::test]
#[ignore = "needs Debian's nginx and openssl; scripts/test runs it"]
async fn a_certificate_from_plain_openssl_is_accepted_as_its_own_authority() {
    for (own, trusted, expected) in [
        ("-subj /CN=localhost", "own.crt", "200"),
        (
            "-subj /CN=x -addext subjectAltName=DNS:localhost",
            "own.crt",
            "200",
        ),
        ("-subj /CN=localhost", "other.crt", "502 bad_gateway"),
        ("-subj /CN=localhost.example", "own.crt", "502 bad_gateway"),
        (
            "-subj /CN=localhost -addext subjectAltName=DNS:other",
            "own.crt",
            "502 bad_gateway",
        ),
    ] {
        let folder = Folder::new();
        for name in ["own", "other"] {
            let key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes";
            let script =
                format!("openssl req -x509 {key} -keyout {name}.key -out {name}.crt {own}");
            CommandOutput::of(folder.shell(&script)).expect(0, &[]);
        }
        let port = free_port();
        let listen =
            format!("127.0.0.1:{port} ssl; ssl_certificate own.crt; ssl_certificate_key own.key");
        let nginx = Nginx::start(folder, "tls", &listen).await;

        let tls = format!(
            "upstream_tls: {{ ca: '{}' }}",
            nginx.folder.path(trusted).display()
        );
        let gateway =
            start_gateway(Folder::new(), &format!("https://localhost:{port}"), &tls).await;

        assert_eq!(
            outcome(gateway.request("GET /")).await,
            expected,
            "{own} with {trusted}"
        );
    }
}

/// A folder whose commands resolve names by its file `hosts`.
fn folder_with_hosts(hosts: &str) -> Folder {
    let mut folder = Folder::new();
    folder.write("hosts", hosts);

    let path = folder.path("hosts").display().to_string();
    folder.env.push(("NSS_WRAPPER_HOSTS", path));
    folder.env.push(("LD_PRELOAD", "libnss_wrapper.so".into()));
    folder
}

/// Answers with the address that it listens on.
async fn serve_at(address: SocketAddr) {
    let listener = TcpListener::bind(address).await.unwrap();

    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            tokio::spawn(serve_connection(socket, move |_| async move {
                ok_response(address.ip().to_string())
            }));
        }
    });
}

#[tokio::test]
#[ignore = "needs Debian's libnss-wrapper; scripts/test runs it"]
async fn a_names_new_address_is_followed_while_traffic_flows() {
    let port = free_port();
    for last in [2, 3] {
        serve_at(([127, 0, 0, last], port).into()).await;
    }
    let folder = folder_with_hosts("127.0.0.2 api.test\n");
    let gateway = start_gateway(folder, &format!("http://api.test:{port}"), "").await;
    assert_eq!(answer(&gateway).await, "127.0.0.2");

    // The file's time has whole seconds.
    tokio::time::sleep(Duration::from_millis(1100)).await;
    gateway.folder.write("hosts", "127.0.0.3 api.test\n");

    eventually("the new address is used", async || {
        answer(&gateway).await == "127.0.0.3"
    })
    .await;
}

#[tokio::test]
#[ignore = "needs Debian's libnss-wrapper; scripts/test runs it"]
async fn a_names_second_address_is_used_if_the_first_is_silent() {
    let port = free_port();
    serve_at(([127, 0, 0, 3], port).into()).await;

    // Once a listener's queue is full, the kernel ignores further connections.
    let silent = SocketAddr::from(([127, 0, 0, 2], port));
    let socket = TcpSocket::new_v4().unwrap();
    socket.bind(silent).unwrap();
    let _listener = socket.listen(0).unwrap();
    let _queued = TcpStream::connect(silent).await.unwrap();

    let folder = folder_with_hosts("127.0.0.2 api.test\n127.0.0.3 api.test\n");
    let gateway = start_gateway(folder, &format!("http://api.test:{port}"), "").await;

    assert_eq!(answer(&gateway).await, "127.0.0.3");
}
