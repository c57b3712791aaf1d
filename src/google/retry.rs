//! When to try a call again, and when to give up.

use std::time::{Duration, Instant};

use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};

use super::error::{ApiError, ErrorKind, Failure, Outlook};
use crate::diagnostic::count;

/// No try starts later than this into an outage. With the time to connect, it is under 30 s.
const OUTAGE: Duration = Duration::from_secs(20);

/// The tries of one call.
pub struct Tries {
    timeout: Duration,
    pauses: ExponentialBackoff,
    made: usize,
    try_began: Instant,
    failing_since: Option<Instant>,
    /// The time spent on tries that timed out, and on the pauses after them.
    silence: Duration,
}

impl Tries {
    pub fn new(timeout: Duration) -> Self {
        let pauses = ExponentialBuilder::new()
            .with_min_delay(Duration::from_millis(100))
            .with_max_delay(Duration::from_secs(3))
            .with_jitter()
            .without_max_times();
        Self {
            timeout,
            pauses: pauses.build(),
            made: 0,
            try_began: Instant::now(),
            failing_since: None,
            silence: Duration::ZERO,
        }
    }

    /// Starts a try, and says how long the server may be silent in it.
    ///
    /// The first silence is cut short, so that a lost request is repeated within `timeout`.
    pub fn begin(&mut self) -> Duration {
        self.made += 1;
        self.try_began = Instant::now();
        match self.silence {
            Duration::ZERO => self.timeout / 3,
            silence => self.timeout.saturating_sub(silence),
        }
    }

    /// Counts the outage from `since`: a server that serves other calls is busy, not down.
    pub fn restart_outage(&mut self, since: Instant) {
        self.failing_since = Some(since);
    }

    /// Waits until the next try is due, or gives up.
    pub async fn pause(&mut self, failure: Failure) -> Result<(), ApiError> {
        let backoff = self.pauses.next().unwrap_or_default();
        let pause = backoff + failure.retry_after.unwrap_or_default();
        let in_time = match failure.outlook {
            Outlook::Final => return Err(failure.error),
            Outlook::Silent => {
                self.silence += self.try_began.elapsed() + pause;
                self.silence < self.timeout
            }
            Outlook::Passing | Outlook::Throttled => {
                let outage = self.failing_since.get_or_insert(self.try_began).elapsed();
                // However slowly the first try failed, it gets a second.
                let outage = if self.made == 1 {
                    Duration::ZERO
                } else {
                    outage
                };
                outage + pause < OUTAGE.min(self.timeout)
            }
        };
        if !in_time {
            return Err(self.give_up(failure));
        }
        let cause = &failure.error.diagnostic.cause;
        log::info!("trying again in {} ms: {cause}", pause.as_millis());
        tokio::time::sleep(pause).await;
        Ok(())
    }

    fn give_up(&self, failure: Failure) -> ApiError {
        let fix = match (failure.retry_after, failure.outlook) {
            (Some(wait), _) => format!("the server asks to try again in {} s", wait.as_secs()),
            (_, Outlook::Throttled) => "try again in a minute, or raise the API's quota".into(),
            _ => "try again later".into(),
        };
        let context = format!("gave up after {}", count(self.made, "attempt"));
        ApiError {
            kind: ErrorKind::Unavailable,
            ..failure.error.context(context).or_fix(fix)
        }
    }
}
