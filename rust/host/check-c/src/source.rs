// SPDX-License-Identifier: GPL-2.0

//! What DWARF says of the user's source: lines, and the members of structures.

#![allow(non_upper_case_globals, reason = "DWARF names its own constants")]

use addr2line::gimli::{self, constants::*, AttributeValue, UnitOffset};
use object::{Object, ObjectSection};
use std::path::{Path, PathBuf};

type Reader<'f> = gimli::EndianSlice<'f, gimli::LittleEndian>;
type Entry<'a, 'f> = gimli::DebuggingInformationEntry<'a, 'a, Reader<'f>>;

pub struct Source<'f> {
    folder: PathBuf,
    dwarf: gimli::Dwarf<Reader<'f>>,
    lines: addr2line::Context<Reader<'f>>,
}

impl<'f> Source<'f> {
    /// The DWARF of `file`, in which the user's files are those in `folder`.
    pub fn new(file: &object::File<'f>, folder: PathBuf) -> gimli::Result<Self> {
        let load = || {
            gimli::Dwarf::load(|id| {
                let data = file
                    .section_by_name(id.name())
                    .and_then(|it| it.data().ok());
                gimli::Result::Ok(Reader::new(data.unwrap_or_default(), gimli::LittleEndian))
            })
        };
        let (dwarf, lines) = (load()?, addr2line::Context::from_dwarf(load()?)?);
        Ok(Self {
            folder,
            dwarf,
            lines,
        })
    }

    /// The first line of the user's that one of `addresses` was compiled or inlined from.
    pub fn line(&self, mut addresses: impl Iterator<Item = u64>) -> Option<String> {
        addresses.find_map(|address| {
            let mut frames = self.lines.find_frames(address).skip_all_loads().ok()?;
            std::iter::from_fn(|| frames.next().ok()?).find_map(|frame| {
                let location = frame.location?;
                let file = Path::new(location.file?).strip_prefix(&self.folder).ok()?;
                Some(format!("{}:{}", file.display(), location.line?))
            })
        })
    }

    /// What follows `lock` in the name of `size` bytes at `offset`, such as `.flag[1]`.
    ///
    /// The laboratory is not told a lock's type. It is taken to be the user's structure of that
    /// size, if those that there are agree.
    pub fn member_of_lock(&self, lock_size: u64, offset: u64, size: u8) -> String {
        self.agreed(offset, |unit, entry| {
            let is_structure = matches!(entry.tag(), DW_TAG_structure_type | DW_TAG_union_type);
            let fits = is_structure && number(entry, DW_AT_byte_size) == Some(lock_size);
            (fits && unit.is_users(entry)?).then(|| unit.member(entry.offset(), offset, size))?
        })
    }

    /// The same for the static variable called `name`.
    pub fn member_of_variable(&self, name: &str, offset: u64, size: u8) -> String {
        self.agreed(offset, |unit, entry| {
            let is_it = entry.tag() == DW_TAG_variable && unit.name(entry)? == name;
            is_it.then(|| unit.member(type_of(entry)?, offset, size))?
        })
    }

    /// What `path` gives for some entries, if it is the same for all, or else the bare `offset`.
    fn agreed(
        &self,
        offset: u64,
        path: impl Fn(&Unit<'_, 'f>, &Entry<'_, 'f>) -> Option<String>,
    ) -> String {
        let mut paths = Vec::new();
        let mut headers = self.dwarf.units();
        while let Ok(Some(Ok(unit))) = headers.next().map(|it| it.map(|it| self.dwarf.unit(it))) {
            let unit = Unit { source: self, unit };
            let mut entries = unit.unit.entries();
            while let Ok(Some((_, entry))) = entries.next_dfs() {
                paths.extend(path(&unit, entry));
            }
        }
        paths.dedup();
        match paths.len() {
            1 => paths.remove(0),
            _ => bare(offset),
        }
    }
}

struct Unit<'s, 'f> {
    source: &'s Source<'f>,
    unit: gimli::Unit<Reader<'f>>,
}

impl<'f> Unit<'_, 'f> {
    fn string(&self, value: AttributeValue<Reader<'f>>) -> Option<&'f str> {
        self.source
            .dwarf
            .attr_string(&self.unit, value)
            .ok()?
            .to_string()
            .ok()
    }

    fn name(&self, entry: &Entry<'_, 'f>) -> Option<&'f str> {
        self.string(entry.attr_value(DW_AT_name).ok()??)
    }

    fn is_users(&self, entry: &Entry<'_, 'f>) -> Option<bool> {
        let header = self.unit.line_program.as_ref()?.header();
        let file = header.file(number(entry, DW_AT_decl_file)?)?;
        let build = Path::new(self.unit.comp_dir?.to_string().ok()?);
        let path = build.join(self.string(file.directory(header)?)?);
        Some(path.starts_with(&self.source.folder))
    }

    fn children<T>(
        &self,
        parent: UnitOffset,
        read: impl Fn(&Entry<'_, 'f>) -> Option<T>,
    ) -> Option<Vec<T>> {
        let mut tree = self.unit.entries_tree(Some(parent)).ok()?;
        let (mut children, mut found) = (tree.root().ok()?.children(), Vec::new());
        while let Some(child) = children.next().ok()? {
            found.extend(read(child.entry()));
        }
        Some(found)
    }

    /// The length of each dimension of an array. One of no fixed length counts as endless.
    fn lengths(&self, array: UnitOffset) -> Option<Vec<u64>> {
        self.children(array, |it| {
            Some(number(it, DW_AT_upper_bound).unwrap_or(u32::MAX.into()) + 1)
        })
    }

    fn size(&self, of: UnitOffset) -> Option<u64> {
        let entry = self.unit.entry(of).ok()?;
        match entry.tag() {
            DW_TAG_array_type => self
                .lengths(of)?
                .into_iter()
                .try_fold(self.size(type_of(&entry)?)?, u64::checked_mul),
            _ => number(&entry, DW_AT_byte_size).or_else(|| self.size(type_of(&entry)?)),
        }
    }

    /// The way from the type `of` to `size` bytes at `offset`, or to the first thing that starts
    /// there if `size` is 0.
    fn member(&self, of: UnitOffset, offset: u64, size: u8) -> Option<String> {
        let entry = self.unit.entry(of).ok()?;
        let is_whole = offset == 0 && (size == 0 || self.size(of) == Some(size.into()));
        match entry.tag() {
            DW_TAG_typedef | DW_TAG_const_type | DW_TAG_volatile_type => {
                self.member(type_of(&entry)?, offset, size)
            }
            DW_TAG_array_type => {
                let (element, lengths) = (type_of(&entry)?, self.lengths(of)?);
                let (mut path, mut offset) = (String::new(), offset);
                for inner in 1..=lengths.len() {
                    let stride = self.size(element)? * lengths[inner..].iter().product::<u64>();
                    path += &format!("[{}]", offset.checked_div(stride)?);
                    offset %= stride;
                }
                Some(path + &self.member(element, offset, size)?)
            }
            _ if is_whole => Some(String::new()),
            DW_TAG_structure_type | DW_TAG_union_type => {
                let paths = self.children(of, |member| {
                    let start = number(member, DW_AT_data_member_location).unwrap_or(0);
                    let (of, offset) = (type_of(member)?, offset.checked_sub(start)?);
                    let is_within = offset + u64::from(size.max(1)) <= self.size(of)?;
                    let name = self
                        .name(member)
                        .map_or_else(String::new, |it| format!(".{it}"));
                    Some(name + &is_within.then(|| self.member(of, offset, size))??)
                })?;
                // In a union, a member that fits is better than a part of one that does not.
                let best = paths.into_iter().min_by_key(|it| it.contains('+'));
                Some(best.unwrap_or_else(|| bare(offset)))
            }
            _ => Some(format!("+{offset}")),
        }
    }
}

fn bare(offset: u64) -> String {
    match offset {
        0 => String::new(),
        _ => format!("+{offset}"),
    }
}

fn number(entry: &Entry<'_, '_>, attribute: DwAt) -> Option<u64> {
    entry.attr(attribute).ok()??.udata_value()
}

fn type_of(entry: &Entry<'_, '_>) -> Option<UnitOffset> {
    match entry.attr_value(DW_AT_type).ok()?? {
        AttributeValue::UnitRef(offset) => Some(offset),
        _ => None,
    }
}
