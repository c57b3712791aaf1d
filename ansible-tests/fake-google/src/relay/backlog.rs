//! Bytes from the backend that the client has yet to acknowledge.
//!
//! They stay in the pieces that they were read in, so that the relay is not what a benchmark measures.

use std::collections::VecDeque;

use bytes::Bytes;

#[derive(Default)]
pub struct Backlog {
    in_flight: VecDeque<Bytes>,
    unsent: VecDeque<Bytes>,
    /// Totals for the session.
    acknowledged: usize,
    sent: usize,
    read: usize,
}

impl Backlog {
    pub fn size(&self) -> usize {
        self.read - self.acknowledged
    }

    pub fn push(&mut self, piece: Bytes) {
        self.read += piece.len();
        self.unsent.push_back(piece);
    }

    /// Up to `limit` bytes, which count as sent from here on.
    pub fn next(&mut self, limit: usize) -> Option<Bytes> {
        let payload = take_front(&mut self.unsent, limit)?;
        self.sent += payload.len();
        self.in_flight.push_back(payload.clone());
        Some(payload)
    }

    pub fn acknowledge(&mut self, total: usize) -> Result<(), String> {
        let allowed = self.acknowledged..=self.sent;
        if !allowed.contains(&total) {
            return Err(format!("ack {total} outside {allowed:?}"));
        }
        while let Some(done) = take_front(&mut self.in_flight, total - self.acknowledged) {
            self.acknowledged += done.len();
        }
        Ok(())
    }

    /// Makes all that is unacknowledged be sent again.
    pub fn rewind(&mut self) {
        self.in_flight.append(&mut self.unsent);
        self.unsent = std::mem::take(&mut self.in_flight);
        self.sent = self.acknowledged;
    }
}

fn take_front(pieces: &mut VecDeque<Bytes>, limit: usize) -> Option<Bytes> {
    match pieces.front_mut()? {
        _ if limit == 0 => None,
        piece if piece.len() > limit => Some(piece.split_to(limit)),
        _ => pieces.pop_front(),
    }
}
