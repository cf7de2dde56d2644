// SPDX-License-Identifier: GPL-2.0

//! What DWARF says of the user's source: lines, variables, and the members of structures.

#![allow(non_upper_case_globals, reason = "DWARF names its own constants")]

use addr2line::gimli::{self, constants::*, AttributeValue, UnitOffset};
use object::{Object, ObjectSection};
use std::fmt;
use std::path::{Path, PathBuf};

type Reader<'f> = gimli::EndianSlice<'f, gimli::LittleEndian>;
type Entry<'a, 'f> = gimli::DebuggingInformationEntry<'a, 'a, Reader<'f>>;

/// A line of a file in the user's folder.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Line<'s> {
    pub file: &'s Path,
    pub number: u32,
}

impl fmt::Display for Line<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file.display(), self.number)
    }
}

/// A type, by the number of its unit and its place there.
#[derive(Clone, Copy)]
pub struct Type(usize, UnitOffset);

pub struct Source<'f> {
    folder: PathBuf,
    dwarf: gimli::Dwarf<Reader<'f>>,
    units: Vec<gimli::Unit<Reader<'f>>>,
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
        let (mut headers, mut units) = (dwarf.units(), Vec::new());
        while let Some(header) = headers.next()? {
            units.push(dwarf.unit(header)?);
        }
        Ok(Self {
            folder,
            dwarf,
            units,
            lines,
        })
    }

    /// The user's lines that `address` was compiled or inlined from, the innermost first.
    pub fn lines(&self, address: u64) -> impl Iterator<Item = Line<'_>> + use<'_, 'f> {
        let mut frames = self.lines.find_frames(address).skip_all_loads().ok();
        std::iter::from_fn(move || frames.as_mut()?.next().ok()?).filter_map(|frame| {
            let location = frame.location?;
            let file = Path::new(location.file?).strip_prefix(&self.folder).ok()?;
            Some(Line {
                file,
                number: location.line?,
            })
        })
    }

    /// The first such line of any of `addresses`.
    pub fn line(&self, mut addresses: impl Iterator<Item = u64>) -> Option<String> {
        let line = addresses.find_map(|address| self.lines(address).next());
        line.map(|it| it.to_string())
    }

    /// The laboratory is not told a lock's type. It is taken to be the first structure of its `size`
    /// that the operation at `function` has a pointer to, or else one of the user's beside it.
    pub fn type_of_lock(&self, function: u64, size: u64) -> Option<Type> {
        let (unit, function) = self.function(function)?;
        let is_lock = |of: &UnitOffset| {
            let entry = unit.unit.entry(*of);
            entry.is_ok_and(|it| {
                matches!(it.tag(), DW_TAG_structure_type | DW_TAG_union_type)
                    && number(&it, DW_AT_byte_size) == Some(size)
                    && unit.name(&it) != Some("finelock_lab_turn")
            })
        };
        let pointers = unit.within(Some(function), |it| unit.pointee(unit.variable(it)?.1));
        let users = || unit.within(None, |it| unit.is_users(it)?.then(|| it.offset()));
        let found = pointers.into_iter().find(is_lock).or_else(|| {
            let candidates = Vec::from_iter(users().into_iter().filter(is_lock));
            candidates
                .first()
                .copied()
                .filter(|_| candidates.len() == 1)
        });
        Some(Type(unit.index, found?))
    }

    /// The type of the static variable at `address`.
    pub fn type_of_static(&self, address: u64) -> Option<Type> {
        let place = [&[DW_OP_addr.0][..], &address.to_le_bytes()].concat();
        (0..self.units.len()).find_map(|index| {
            let unit = self.unit(index);
            let types = unit.within(None, |it| {
                (it.tag() == DW_TAG_variable && *location(it)? == *place)
                    .then(|| unit.variable(it))?
            });
            Some(Type(index, types.first()?.1))
        })
    }

    /// The variables in the frame of the function at `address`, and where each lies in it.
    pub fn locals(&self, address: u64) -> Vec<(&'f str, i64, Type)> {
        let Some((unit, function)) = self.function(address) else {
            return Vec::new();
        };
        unit.within(Some(function), |it| {
            let mut place = location(it)?;
            match gimli::Operation::parse(&mut place, unit.unit.encoding()).ok()? {
                gimli::Operation::FrameOffset { offset } if place.is_empty() => {
                    let (name, of) = unit.variable(it)?;
                    Some((name, offset, Type(unit.index, of)))
                }
                _ => None,
            }
        })
    }

    pub fn size(&self, Type(unit, of): Type) -> Option<u64> {
        self.unit(unit).size(of)
    }

    pub fn pointee(&self, Type(unit, of): Type) -> Option<Type> {
        Some(Type(unit, self.unit(unit).pointee(of)?))
    }

    /// The way from a type to `size` bytes at `offset`, such as `.flag[1]`, and what is there.
    pub fn member(&self, Type(unit, of): Type, offset: u64, size: u8) -> Option<(String, Type)> {
        let (path, of) = self.unit(unit).member(of, offset, size)?;
        Some((path, Type(unit, of)))
    }

    fn unit(&self, index: usize) -> Unit<'_, 'f> {
        Unit {
            source: self,
            index,
            unit: &self.units[index],
        }
    }

    fn function(&self, address: u64) -> Option<(Unit<'_, 'f>, UnitOffset)> {
        let frames = self.lines.find_frames(address).skip_all_loads();
        let mut frames = frames.ok()?;
        let outermost = std::iter::from_fn(|| frames.next().ok()?).last()?;
        let found = self
            .lines
            .find_dwarf_and_unit(address)
            .skip_all_loads()?
            .unit;
        let index = self
            .units
            .iter()
            .position(|it| it.header.offset() == found.header.offset())?;
        Some((self.unit(index), outermost.dw_die_offset?))
    }
}

struct Unit<'s, 'f> {
    source: &'s Source<'f>,
    index: usize,
    unit: &'s gimli::Unit<Reader<'f>>,
}

impl<'f> Unit<'_, 'f> {
    fn string(&self, value: AttributeValue<Reader<'f>>) -> Option<&'f str> {
        self.source
            .dwarf
            .attr_string(self.unit, value)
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

    /// What `read` gives for the entries below `top`, or for all.
    fn within<T>(
        &self,
        top: Option<UnitOffset>,
        read: impl Fn(&Entry<'_, 'f>) -> Option<T>,
    ) -> Vec<T> {
        let mut found = Vec::new();
        let Ok(mut entries) = top.map_or(Ok(self.unit.entries()), |it| {
            self.unit.entries_at_offset(it)
        }) else {
            return found;
        };
        let (_, mut depth) = (entries.next_dfs(), 0);
        while let Ok(Some((down, entry))) = entries.next_dfs() {
            depth += down;
            if depth <= 0 {
                break;
            }
            found.extend(read(entry));
        }
        found
    }

    /// The name and type of a variable or parameter, which an inlined copy leaves to its original.
    fn variable(&self, entry: &Entry<'_, 'f>) -> Option<(&'f str, UnitOffset)> {
        if !matches!(entry.tag(), DW_TAG_variable | DW_TAG_formal_parameter) {
            return None;
        }
        match reference(entry, DW_AT_abstract_origin).or(reference(entry, DW_AT_specification)) {
            Some(original) => self.variable(&self.unit.entry(original).ok()?),
            None => Some((self.name(entry)?, type_of(entry)?)),
        }
    }

    /// The type `of`, without its qualifiers and other names.
    fn plain(&self, of: UnitOffset) -> Option<Entry<'_, 'f>> {
        let entry = self.unit.entry(of).ok()?;
        match entry.tag() {
            DW_TAG_typedef | DW_TAG_const_type | DW_TAG_volatile_type | DW_TAG_atomic_type => {
                self.plain(type_of(&entry)?)
            }
            _ => Some(entry),
        }
    }

    fn pointee(&self, of: UnitOffset) -> Option<UnitOffset> {
        let pointer = self
            .plain(of)
            .filter(|it| it.tag() == DW_TAG_pointer_type)?;
        Some(self.plain(type_of(&pointer)?)?.offset())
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

    /// With a `size` of 0, the way to the first thing that starts at `offset`.
    fn member(&self, of: UnitOffset, offset: u64, size: u8) -> Option<(String, UnitOffset)> {
        let entry = self.plain(of)?;
        let of = entry.offset();
        // To say `.counter` of an `atomic_t` would add nothing.
        let fits = || self.size(of) == Some(size.into()) && self.is_users(&entry) != Some(true);
        match entry.tag() {
            DW_TAG_array_type => {
                let (element, lengths) = (type_of(&entry)?, self.lengths(of)?);
                let (mut path, mut offset) = (String::new(), offset);
                for inner in 1..=lengths.len() {
                    let stride = self.size(element)? * lengths[inner..].iter().product::<u64>();
                    path += &format!("[{}]", offset.checked_div(stride)?);
                    offset %= stride;
                }
                let (rest, of) = self.member(element, offset, size)?;
                Some((path + &rest, of))
            }
            _ if offset == 0 && (size == 0 || fits()) => Some((String::new(), of)),
            DW_TAG_structure_type | DW_TAG_union_type => {
                let paths = self.children(of, |member| {
                    let start = number(member, DW_AT_data_member_location).unwrap_or(0);
                    let (of, offset) = (type_of(member)?, offset.checked_sub(start)?);
                    // A store may cover padding too.
                    let is_within =
                        offset == 0 || offset + u64::from(size.max(1)) <= self.size(of)?;
                    let (rest, of) = is_within.then(|| self.member(of, offset, size))??;
                    let name = self
                        .name(member)
                        .map_or_else(String::new, |it| format!(".{it}"));
                    Some((name + &rest, of))
                })?;
                // In a union, a member that fits is better than a part of one that does not.
                let best = paths
                    .into_iter()
                    .min_by_key(|(_, of)| self.size(*of) != Some(size.into()));
                Some(best.unwrap_or_else(|| (bare(offset), of)))
            }
            _ => Some((bare(offset), of)),
        }
    }
}

pub fn bare(offset: u64) -> String {
    match offset {
        0 => String::new(),
        _ => format!("+{offset}"),
    }
}

fn number(entry: &Entry<'_, '_>, attribute: DwAt) -> Option<u64> {
    entry.attr(attribute).ok()??.udata_value()
}

fn location<'f>(entry: &Entry<'_, 'f>) -> Option<Reader<'f>> {
    Some(entry.attr_value(DW_AT_location).ok()??.exprloc_value()?.0)
}

fn reference(entry: &Entry<'_, '_>, attribute: DwAt) -> Option<UnitOffset> {
    match entry.attr_value(attribute).ok()?? {
        AttributeValue::UnitRef(offset) => Some(offset),
        _ => None,
    }
}

fn type_of(entry: &Entry<'_, '_>) -> Option<UnitOffset> {
    reference(entry, DW_AT_type)
}
