// SPDX-License-Identifier: GPL-2.0

//! One local state of a process.

use super::lookahead::PointId;
use super::ordering::Ordering;
use super::stepper::{Answer, History, Position};

pub(super) type NodeId = u32;

/// A local state: a call, and what its steps have returned so far.
pub(super) struct Node<C> {
    pub process: usize,
    pub call: C,
    pub position: Position,
    pub ordering: Ordering,
    pub point: PointId,
    pub is_urgent: bool,
    /// Whether a move has led here. `merge` also makes nodes that no run reaches.
    pub is_reached: bool,
    pub history: History,
    /// The answers tried so far, and where each leads. A wait that wants another leads nowhere.
    pub after: Vec<(Answer, Option<NodeId>)>,
    /// The node that stands for all with this one's future.
    pub delegate: NodeId,
}
