// SPDX-License-Identifier: GPL-2.0

//! Boots the stand-in kernel of `port/stand_ins.c`, and loads the modules into it.

use crate::access::Trap;
use crate::cpu::{Cpu, Event};
use crate::image::Image;
use crate::memory::{Draft, Memory, ARGUMENTS};
use crate::source::Source;

/// A thread that runs this many instructions by itself is given up.
pub const LONGEST_RUN: usize = 20_000_000;

/// What was given to `finelock_lab_register()`.
#[derive(Clone)]
pub struct Lock {
    pub index: u64,
    pub name: String,
    pub size: u64,
    pub max_threads: u64,
    pub is_fair: bool,
    pub has_readers: bool,
    /// The address of its `write`.
    pub write: u64,
}

/// The modules of a folder.
pub struct Folder<'f> {
    pub image: Image<'f>,
    pub source: Source<'f>,
    /// The words of the kernel's command line.
    pub parameters: Vec<String>,
}

/// A machine on which no thread is running. An error says what the checker could not follow.
pub struct Kernel<'f> {
    pub folder: &'f Folder<'f>,
    pub memory: Memory,
    /// Whether its set-up has read a clock, so that memory may hold a time.
    pub has_read_clock: bool,
    enter: u64,
}

impl<'f> Kernel<'f> {
    pub fn boot(folder: &'f Folder<'f>, cpus: usize) -> Result<Self, String> {
        let image = &folder.image;
        let mut kernel = Self {
            folder,
            memory: image.memory.clone(),
            has_read_clock: false,
            enter: image.find("check_enter").next().unwrap_or(0),
        };
        kernel.call("check_boot", &[cpus as u64])?;
        kernel.set_parameters()?;
        for init in image.find("init_module") {
            succeeds("a module's init", kernel.run(init, &[])?)?;
        }
        Ok(kernel)
    }

    fn set_parameters(&mut self) -> Result<(), String> {
        let mut free = ARGUMENTS;
        for word in &self.folder.parameters {
            let (name, text) = word.split_once('=').unwrap_or((word, "1"));
            let [name_at, text_at] = [&name.replace('-', "_"), text].map(|string| {
                self.memory.write_bytes(free, string.as_bytes());
                free += string.len() as u64 + 1;
                free - string.len() as u64 - 1
            });
            let number = number(text);
            let arguments = [
                name_at,
                text_at,
                number.unwrap_or(0),
                number.is_some().into(),
            ];
            if self.call("check_set_parameter", &arguments)? as i32 != 0 {
                return Err(format!("the checker cannot set {word}"));
            }
        }
        Ok(())
    }

    pub fn locks(&mut self) -> Result<Vec<Lock>, String> {
        let mut locks = Vec::new();
        while let words @ 1.. = self.call("check_describe", &[locks.len() as u64])? {
            let word = |index: u64| self.memory.word(words + 8 * index);
            locks.push(Lock {
                index: locks.len() as u64,
                name: self.memory.string(word(0)),
                size: word(1),
                max_threads: word(2),
                is_fair: word(3) != 0,
                has_readers: word(4) != 0,
                write: word(5),
            });
        }
        Ok(locks)
    }

    /// Makes a new `lock`, which is then the one that threads enter.
    pub fn init(&mut self, lock: &Lock) -> Result<(), String> {
        succeeds("its init", self.call("check_init", &[lock.index])?)
    }

    /// The CPU of `thread`, about to make one entry.
    pub fn entering(&self, thread: usize, reads: bool) -> Cpu {
        Cpu::calling(thread, self.enter, &[thread as u64, reads.into()])
    }

    fn call(&mut self, name: &str, arguments: &[u64]) -> Result<u64, String> {
        let function = self.folder.image.find(name).next();
        self.run(
            function.ok_or(format!("the image has no {name}()"))?,
            arguments,
        )
    }

    fn run(&mut self, function: u64, arguments: &[u64]) -> Result<u64, String> {
        let mut cpu = Cpu::calling(0, function, arguments);
        let mut draft = Draft::of(&self.memory);
        for _ in 0..LONGEST_RUN {
            match cpu.step(&self.folder.image, &mut draft) {
                Ok(Event::Returned(value)) => {
                    self.has_read_clock |= draft.clock_readings > 0;
                    self.memory.commit(draft.written);
                    return Ok(value);
                }
                Ok(_) => {}
                Err(trap) => return Err(format!("its set-up {}", self.folder.tell(trap, &cpu))),
            }
        }
        Err(format!("its set-up does not end{}", self.folder.at(&cpu)))
    }
}

impl Folder<'_> {
    /// The user's line that `cpu` is on, such as `core.c:12`.
    pub fn line(&self, cpu: &Cpu) -> Option<String> {
        self.source
            .line([cpu.address()].into_iter().chain(cpu.calls()))
    }

    /// The same, to end a sentence.
    pub fn at(&self, cpu: &Cpu) -> String {
        self.line(cpu)
            .map_or_else(String::new, |line| format!(" at {line}"))
    }

    /// What `cpu` does that makes it trap.
    pub fn tell(&self, trap: Trap, cpu: &Cpu) -> String {
        let what = match trap {
            Trap::Shared(_) | Trap::Choice(_) => "takes a step".into(),
            Trap::Blocked => "waits for ever".into(),
            Trap::Misuse(text) => self.image.memory.string(text),
            Trap::Fault(address) => format!("follows a bad pointer to {address:#x}"),
            Trap::Bug => "reaches a BUG(), a WARN() or a division by zero".into(),
            Trap::Unknown(mnemonic) => format!("runs the instruction {mnemonic:?}").to_lowercase(),
            Trap::Unseen(address) => {
                let name = self.image.symbol_at(address).map_or("?", |it| it.name);
                match address == cpu.address() {
                    true => format!("calls {name}()"),
                    false => format!("uses {name}"),
                }
            }
        };
        what + &self.at(cpu)
    }
}

fn succeeds(what: &str, result: u64) -> Result<(), String> {
    match result as i32 {
        0 => Ok(()),
        errno => Err(format!("{what} returns {errno}")),
    }
}

/// The value of a parameter, as `kstrtol()` or `kstrtobool()` reads it.
fn number(text: &str) -> Option<u64> {
    let (digits, radix) = match text {
        "y" | "Y" | "on" => return Some(1),
        "n" | "N" | "off" => return Some(0),
        _ if text.starts_with('-') => return number(&text[1..]).map(u64::wrapping_neg),
        _ if text.starts_with("0x") => (&text[2..], 16),
        _ if text.starts_with('0') => (text, 8),
        _ => (text, 10),
    };
    u64::from_str_radix(digits, radix).ok()
}
