//! How Linux numbers the hardware threads of some real machines.
//!
//! The facts are from the machines that the authors of util-linux have recorded for the tests of `lscpu`. Each list is
//! written as the kernel writes it, and spaces separate the lists.

use super::{Cpu, describe, parse_list};

pub(crate) struct Machine {
    sockets: &'static str,
    nodes: &'static str,
    third_level_caches: &'static str,
    cores: &'static str,
}

/// Two sockets of four cores. Odd and even numbers alternate between the sockets.
pub(crate) const DELL_R710: Machine = Machine {
    sockets: "0,2,4,6,8,10,12,14 1,3,5,7,9,11,13,15",
    nodes: "0,2,4,6,8,10,12,14 1,3,5,7,9,11,13,15",
    third_level_caches: "0,2,4,6,8,10,12,14 1,3,5,7,9,11,13,15",
    cores: "0,8 1,9 2,10 3,11 4,12 5,13 6,14 7,15",
};

/// Two sockets of 24 cores, each with four memory nodes. Three cores share a cache.
pub(crate) const EPYC_7451: Machine = Machine {
    sockets: "0-23,48-71 24-47,72-95",
    nodes: "0-5,48-53 6-11,54-59 12-17,60-65 18-23,66-71 24-29,72-77 30-35,78-83 36-41,84-89 42-47,90-95",
    third_level_caches: "0-2,48-50 3-5,51-53 6-8,54-56 9-11,57-59 12-14,60-62 15-17,63-65 18-20,66-68 21-23,69-71 \
        24-26,72-74 27-29,75-77 30-32,78-80 33-35,81-83 36-38,84-86 39-41,87-89 42-44,90-92 45-47,93-95",
    cores: "0,48 1,49 2,50 3,51 4,52 5,53 6,54 7,55 8,56 9,57 10,58 11,59 12,60 13,61 14,62 15,63 16,64 17,65 18,66 \
        19,67 20,68 21,69 22,70 23,71 24,72 25,73 26,74 27,75 28,76 29,77 30,78 31,79 32,80 33,81 34,82 35,83 36,84 \
        37,85 38,86 39,87 40,88 41,89 42,90 43,91 44,92 45,93 46,94 47,95",
};

/// A Core Ultra 9 185H. Only six of its cores have two hardware threads, and two have no third-level cache.
pub(crate) const METEOR_LAKE: Machine = Machine {
    sockets: "0-21",
    nodes: "0-21",
    third_level_caches: "0-19",
    cores: "0,5 1-2 3-4 6-7 8-9 10-11 12 13 14 15 16 17 18 19 20 21",
};

impl Machine {
    /// One of its files under `/sys/devices/system`.
    pub(crate) fn file(&self, path: &str) -> Option<String> {
        if path == "node/online" {
            return Some(format!("0-{}", self.nodes.split(' ').count() - 1));
        }
        let (part, name) = path.split_once('/')?.1.split_once('/')?;
        let number = part.trim_start_matches(char::is_alphabetic).parse().ok()?;
        let lists = match name {
            "cpulist" => return self.nodes.split(' ').nth(number).map(str::to_owned),
            "topology/core_siblings_list" => self.sockets,
            "topology/thread_siblings_list" => self.cores,
            "cache/index3/shared_cpu_list" => self.third_level_caches,
            _ => return None,
        };
        lists.split(' ').find(|list| parse_list(list).unwrap().contains(&number)).map(str::to_owned)
    }

    pub(crate) fn cpus(&self) -> Vec<Cpu> {
        let mut ids = parse_list(&self.sockets.replace(' ', ",")).unwrap();
        ids.sort_unstable();
        describe(&ids, &|path| self.file(path))
    }
}
