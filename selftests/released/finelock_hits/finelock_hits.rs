// SPDX-License-Identifier: GPL-2.0

//! Counts hits on each CPU without a fence, and now and then folds them into a shared total.

mod finelock {
    include!(concat!(env!("FINELOCK"), "/rust/api.rs"));
}

use finelock::{lock_class, possible_cpus, FineLock, PerCpuLock};
use kernel::prelude::*;

module! {
    type: Example,
    name: "finelock_hits",
    description: "finelock example: per-CPU counts and a shared total",
    license: "GPL",
}

#[pin_data]
struct Hits {
    recent: PerCpuLock<u64>,
    #[pin]
    total: FineLock<u64>,
}

impl Hits {
    fn new() -> impl PinInit<Self, Error> {
        try_pin_init!(Self {
            recent: PerCpuLock::new(|_cpu| Ok(0), lock_class!("recent hits"))?,
            total <- FineLock::new(0, possible_cpus(), lock_class!("total hits")),
        })
    }

    fn count(&self) -> Result {
        *self.recent.local()? += 1;
        Ok(())
    }

    /// Visits every CPU, so it may sleep.
    fn total(&self) -> Result<u64> {
        let mut fresh = 0;
        self.recent
            .visit_all(|_cpu, count| fresh += core::mem::take(count))?;

        let mut total = self.total.lock()?;
        *total += fresh;
        Ok(*total)
    }
}

struct Example {
    _hits: Pin<KBox<Hits>>,
}

impl kernel::Module for Example {
    fn init(_: &'static ThisModule) -> Result<Self> {
        let hits = KBox::pin_init(Hits::new(), GFP_KERNEL)?;
        for _ in 0..1000 {
            hits.count()?;
        }
        pr_info!("counted {} hits\n", hits.total()?);
        Ok(Self { _hits: hits })
    }
}
