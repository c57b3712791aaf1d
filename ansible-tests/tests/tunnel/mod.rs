//! Tests: tunnel.
