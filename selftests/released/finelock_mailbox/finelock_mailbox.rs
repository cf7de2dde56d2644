// SPDX-License-Identifier: GPL-2.0

//! A work item sends numbers through a small mailbox, and the task that loads the module sums them.

mod finelock {
    include!(concat!(env!("FINELOCK"), "/rust/api.rs"));
}

use finelock::{lock_class, TaskLock, Wait};
use kernel::workqueue::{self, impl_has_work, new_work, Work, WorkItem};
use kernel::{bindings, prelude::*, sync::Arc, time::Delta};

module! {
    type: Example,
    name: "finelock_mailbox",
    description: "finelock example: waiting for a condition",
    license: "GPL",
}

const ROOM: usize = 4;
const PATIENCE: Delta = Delta::from_secs(10);

struct Mailbox {
    letters: KVec<u64>,
    is_closed: bool,
}

fn send(mailbox: &TaskLock<Mailbox>) -> Result {
    let mut me = mailbox.claim()?;
    for letter in 1..=1000 {
        let mut mailbox = me.lock_when_timeout(|m| m.letters.len() < ROOM, PATIENCE)?;
        // A holder may sleep, so it may allocate.
        mailbox.letters.push(letter, GFP_KERNEL)?;
    }
    me.lock()?.is_closed = true;
    Ok(())
}

fn receive(mailbox: &TaskLock<Mailbox>) -> Result<u64> {
    let (mut me, mut sum) = (mailbox.claim()?, 0);
    loop {
        match me.lock_when_any(&[&|m| !m.letters.is_empty(), &|m| m.is_closed])? {
            (0, mut mailbox) => sum += mailbox.letters.remove(0)?,
            _ => return Ok(sum),
        }
    }
}

#[pin_data]
struct Sender {
    mailbox: TaskLock<Mailbox>,
    #[pin]
    work: Work<Sender>,
}

impl_has_work! {
    impl HasWork<Self> for Sender { self.work }
}

impl WorkItem for Sender {
    type Pointer = Arc<Self>;

    fn run(this: Arc<Self>) {
        if let Err(error) = send(&this.mailbox) {
            pr_err!("the sender gave up: {error:?}\n");
        }
    }
}

struct Example;

impl kernel::Module for Example {
    fn init(_: &'static ThisModule) -> Result<Self> {
        let empty = Mailbox {
            letters: KVec::new(),
            is_closed: false,
        };
        let mailbox = TaskLock::new(empty, 2, Wait::Sleep, lock_class!("mailbox"))?;
        let work = new_work!("mailbox sender");
        let sender = Arc::pin_init(pin_init!(Sender { mailbox, work <- work }), GFP_KERNEL)?;

        workqueue::system_long()
            .enqueue(sender.clone())
            .map_err(|_| EBUSY)?;
        let sum = receive(&sender.mailbox);
        // SAFETY: The work item is initialised, and `sender` keeps it alive.
        unsafe { bindings::flush_work(Work::raw_get(&sender.work)) };

        pr_info!("the letters sum to {}\n", sum?);
        Ok(Self)
    }
}
