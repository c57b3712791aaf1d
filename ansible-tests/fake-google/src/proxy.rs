//! A `CONNECT` proxy that only ever dials loopback.

use std::io;
use std::net::Ipv4Addr;
use std::sync::{Arc, Mutex};

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, copy_bidirectional};
use tokio::net::TcpStream;
use tokio::runtime::Runtime;

use crate::server::accept_on_loopback;

type Heads = Arc<Mutex<Vec<String>>>;

pub struct Proxy {
    url: String,
    heads: Heads,
}

impl Proxy {
    pub(crate) fn start(runtime: &Runtime) -> Self {
        let heads = Heads::default();
        let log = heads.clone();
        let address = accept_on_loopback(runtime, move |client| forward(client, log.clone()));
        let url = format!("http://{address}");
        Self { url, heads }
    }

    /// The value for `HTTPS_PROXY`.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The request line and headers of each request so far.
    pub fn requests(&self) -> Vec<String> {
        self.heads.lock().unwrap().clone()
    }
}

async fn forward(client: TcpStream, log: Heads) -> io::Result<()> {
    let mut client = BufReader::new(client);
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") && client.read_line(&mut head).await? > 0 {}
    let port = loopback_port(&head);
    log.lock().unwrap().push(head);
    let Some(port) = port else {
        return client.write_all(b"HTTP/1.1 403 Forbidden\r\n\r\n").await;
    };
    let mut server = TcpStream::connect((Ipv4Addr::LOCALHOST, port)).await?;
    client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await?;
    copy_bidirectional(&mut client, &mut server).await.map(drop)
}

fn loopback_port(head: &str) -> Option<u16> {
    let target = head.strip_prefix("CONNECT ")?.split(' ').next()?;
    let (host, port) = target.split_once(':')?;
    let is_loopback = matches!(host, "127.0.0.1" | "localhost");
    port.parse().ok().filter(|_| is_loopback)
}
