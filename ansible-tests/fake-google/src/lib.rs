//! A stand-in on loopback for Google.

pub mod relay;
