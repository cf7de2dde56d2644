// SPDX-License-Identifier: GPL-2.0

//! Where a result came from. Results of different origins are never pooled.

use crate::show::{counted, plain};
use finelock_core::lab::report::{platform, ARCH};
use serde::{Deserialize, Serialize};
use std::{fs, path::Path};

/// What is known of a machine. A bare `result.json` knows only the last three.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Computer {
    pub host: Option<String>,
    pub cpu_model: Option<String>,
    #[serde(deserialize_with = "count")]
    pub online_cpus: Option<usize>,
    #[serde(deserialize_with = "count")]
    pub numa_nodes: Option<usize>,
    pub governor: Option<String>,
    pub kernel: Option<String>,
    pub arch: Option<String>,
    pub platform: Option<String>,
}

/// Some tools write 2 back as 2.0.
fn count<'de, D: serde::Deserializer<'de>>(json: D) -> Result<Option<usize>, D::Error> {
    Ok(Option::<f64>::deserialize(json)?.map(|count| count as usize))
}

impl Computer {
    pub fn this_one(sysfs: &Path) -> Self {
        let read = |path| fs::read_to_string(sysfs.join("devices/system").join(path)).ok();
        let count = |path| Some(crate::keys::numbers(&read(path)?)?.len());
        let uname = rustix::system::uname();
        let host = uname.nodename().to_string_lossy();
        Self {
            host: (!matches!(&*host, "" | "(none)")).then(|| host.into()),
            cpu_model: cpu_model(&fs::read_to_string("/proc/cpuinfo").unwrap_or_default()),
            online_cpus: count("cpu/online"),
            numa_nodes: count("node/online"),
            governor: read("cpu/cpu0/cpufreq/scaling_governor").map(|name| name.trim().into()),
            kernel: Some(uname.release().to_string_lossy().into()),
            arch: Some(ARCH.into()),
            platform: Some(platform().into()),
        }
    }
}

/// A hypervisor often hides the name of the model, so its numbers go with it.
fn cpu_model(cpuinfo: &str) -> Option<String> {
    let fields = || cpuinfo.lines().filter_map(|line| line.split_once(':'));
    let field = |name| Some(fields().find(|(key, _)| key.trim() == name)?.1.trim());
    let x86 = || {
        let (name, family, model) = (field("model name")?, field("cpu family")?, field("model")?);
        Some(format!("{name} (family {family}, model {model})"))
    };
    let arm = || {
        let (implementer, part) = (field("CPU implementer")?, field("CPU part")?);
        Some(format!("Arm implementer {implementer}, part {part}"))
    };
    (x86().or_else(arm)).or_else(|| field("model name").or(field("uarch")).map(String::from))
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Origin {
    pub label: Option<String>,
    /// Native threads, and not the module's.
    pub is_native: bool,
    pub machine: Computer,
}

impl Origin {
    pub fn is_emulated(&self) -> bool {
        self.machine.platform.as_deref() == Some("emulated")
    }

    fn runner(&self) -> &'static str {
        match self.is_native {
            true => "native threads",
            false => "kernel threads",
        }
    }

    /// Everything but the label, by name.
    pub fn facts(&self) -> [(&'static str, Option<String>); 9] {
        let machine = self.machine.clone();
        let number = |count: Option<usize>| count.map(|count| count.to_string());
        [
            ("runner", Some(self.runner().into())),
            ("host", machine.host),
            ("cpu_model", machine.cpu_model),
            ("online_cpus", number(machine.online_cpus)),
            ("numa_nodes", number(machine.numa_nodes)),
            ("governor", machine.governor),
            ("kernel", machine.kernel),
            ("arch", machine.arch),
            ("platform", machine.platform),
        ]
    }

    /// The runner and the hardware, in one line.
    pub fn hardware(&self) -> String {
        let machine = &self.machine;
        let parts = [
            machine.online_cpus.map(|count| counted(count, "CPU")),
            machine.cpu_model.clone().or(machine.arch.clone()),
            machine.platform.clone(),
            machine.kernel.as_ref().map(|it| format!("Linux {it}")),
        ];
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        plain(&format!("{}; {}", self.runner(), parts.join(", ")))
    }

    /// A short name, for a heading.
    pub fn name(&self) -> String {
        let machine = &self.machine;
        let place = [&machine.host, &machine.arch];
        let place = place.into_iter().flatten().next();
        let name = format!(
            "{} on {}",
            self.runner(),
            place.map_or("an unknown machine", |it| it)
        );
        plain(&match &self.label {
            Some(label) => format!("{label}: {name}"),
            None => name,
        })
    }
}
