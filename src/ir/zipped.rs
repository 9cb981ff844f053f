//! Keeps doubles zipped through branches and loops. Lowering has a phi for each word, so without this a double would be
//! taken apart at the end of each round and put together at the start of the next.

use super::{Args, Inst, Lanes, Node, Op, Phi, Program, Value};
use rustc_hash::FxHashMap;

/// A double's low and high word, or the two values that hold them zipped.
type Pair = [Value; 2];

struct Zipper<'a> {
    program: &'a Program,
    partners: Vec<usize>,
    /// The node that makes each value.
    makers: Vec<usize>,
    values: u32,
    /// For each pair of phis, the zipped phis that stand for it.
    twins: FxHashMap<Pair, Pair>,
    /// Twins that have no sources yet.
    pending: Vec<(Pair, Pair)>,
    /// What is to go before each node, and among its phis.
    insts: FxHashMap<usize, Vec<Node>>,
    phis: FxHashMap<usize, Vec<Phi>>,
}

/// Returns each value that is to be replaced by another.
pub fn zip_phis(program: &mut Program) -> Vec<(u32, Value)> {
    let zips = || {
        program.nodes.iter().filter_map(|node| match node {
            Node::Inst(Inst { op: Op::Lanes(Lanes::Zip { last }), args, result }) => {
                Some((*result, *last, [args[0], args[1]]))
            }
            _ => None,
        })
    };
    if zips().next().is_none() {
        return Vec::new();
    }
    let mut zipper = Zipper::new(program);
    let replaced =
        zips().filter_map(|(result, last, words)| Some((result, zipper.twins_of(words)?[usize::from(last)]))).collect();
    while let Some((words, twins)) = zipper.pending.pop() {
        zipper.add_phis(words, twins);
    }
    let Zipper { values, mut insts, mut phis, .. } = zipper;
    program.uniform.resize(values as usize, true);
    for (at, mut node) in std::mem::take(&mut program.nodes).into_iter().enumerate() {
        if let Node::Merge(own) | Node::Loop(own) = &mut node {
            own.extend(phis.remove(&at).unwrap_or_default());
        }
        program.nodes.extend(insts.remove(&at).unwrap_or_default());
        program.nodes.push(node);
    }
    replaced
}

impl<'a> Zipper<'a> {
    fn new(program: &'a Program) -> Zipper<'a> {
        let mut makers = vec![0; program.uniform.len()];
        for (at, node) in program.nodes.iter().enumerate() {
            if let Node::Inst(inst) = node {
                makers[inst.results()].fill(at);
            }
            node.phis().iter().for_each(|phi| makers[phi.result as usize] = at);
        }
        let (twins, pending, insts, phis) = Default::default();
        Zipper {
            program,
            partners: program.partners(),
            values: makers.len() as u32,
            makers,
            twins,
            pending,
            insts,
            phis,
        }
    }

    fn new_pair(&mut self) -> Pair {
        self.values += 2;
        [self.values - 2, self.values - 1].map(Value::Result)
    }

    /// `None` unless both words are phis of one node.
    fn twins_of(&mut self, words: Pair) -> Option<Pair> {
        let [low, high] = [self.makers[words[0].number()?], self.makers[words[1].number()?]];
        if low != high || self.program.nodes[low].phis().is_empty() {
            return None;
        }
        if !self.twins.contains_key(&words) {
            let twins = self.new_pair();
            self.twins.insert(words, twins);
            self.pending.push((words, twins));
        }
        self.twins.get(&words).copied()
    }

    /// The words zipped, by instructions before node `at` if they are not at hand that way.
    fn zipped(&mut self, words: Pair, at: usize) -> Pair {
        let maker = |word: Value| match &self.program.nodes[self.makers[word.number()?]] {
            Node::Inst(inst) => Some(inst),
            _ => None,
        };
        if let Some(halves) = unzipped_from(words.map(maker)).or_else(|| self.twins_of(words)) {
            return halves;
        }
        let halves = self.new_pair();
        let zip = |last: bool| {
            let result = self.values - 2 + u32::from(last);
            Node::Inst(Inst { op: Op::Lanes(Lanes::Zip { last }), args: Args::from_slice(&words), result })
        };
        self.insts.entry(at).or_default().extend([false, true].map(zip));
        halves
    }

    fn add_phis(&mut self, words: Pair, twins: Pair) {
        let nodes = &self.program.nodes;
        let at = self.makers[words[0].number().expect("a phi")];
        let phi_of =
            |word: Value| nodes[at].phis().iter().find(|phi| Value::Result(phi.result) == word).expect("a phi");
        let phis = words.map(phi_of);
        // The nodes at which the two ways to the phis end.
        let (partner, after_partner) = (self.partners[at], self.partners[self.partners[at]]);
        let (outer_end, inner_end) = match nodes[at] {
            Node::Loop(_) => (at, partner),
            _ if nodes[after_partner] == Node::Else => (after_partner, at),
            _ => (partner, at),
        };
        let outer = self.zipped(phis.map(|phi| phi.outer), outer_end);
        let inner = self.zipped(phis.map(|phi| phi.inner), inner_end);
        let phi = |i: usize| Phi { result: twins[i].number().expect("a phi") as u32, outer: outer[i], inner: inner[i] };
        self.phis.entry(at).or_default().extend([0, 1].map(phi));
    }
}

/// The two values that a double's words were unzipped from, given what made the words.
pub fn unzipped_from(makers: [Option<&Inst>; 2]) -> Option<Pair> {
    let [low, high] = [makers[0]?, makers[1]?];
    let is_unzipped = [low.op, high.op] == [false, true].map(|odd| Op::Lanes(Lanes::Unzip { odd }));
    (is_unzipped && low.args == high.args).then(|| [low.args[0], low.args[1]])
}
