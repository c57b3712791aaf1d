//! The Identity-Aware Proxy relay protocol.
