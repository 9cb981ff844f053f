//! The threads that work in the background. They start on first need, and anew in the child of a fork.

use super::board::{self, Board, Locked, WORK};
use super::task::Account;
use std::cell::Cell;
use std::sync::atomic::Ordering::Relaxed;

/// Workers run no more than this many tasks of one stream side by side, as each needs working memory of its own.
const MOST_RUNNING: usize = 4;

/// These come from the thread's own instructions. If one were blocked, the kernel would end the process instead of
/// calling the host's handler.
const SYNCHRONOUS_SIGNALS: [i32; 6] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP, libc::SIGSYS];

thread_local! {
    static NUMBER: Cell<usize> = const { Cell::new(0) };
}

/// From one up in the workers, and zero in the host's threads.
pub fn own_number() -> usize {
    NUMBER.get()
}

/// The number of workers, which this starts if need be. Where threads are refused it is lower, or zero.
pub fn count(board: &mut Locked) -> usize {
    *board.workers.get_or_insert_with(|| start(board::threads() - 1))
}

fn start(wanted: usize) -> usize {
    (1..=wanted).take_while(|&number| spawn_without_signals(move || serve(number))).count()
}

/// Starts a thread, if that is allowed. It inherits a mask that leaves the host's signals to the host's threads.
pub fn spawn_without_signals(body: impl FnOnce() + Send + 'static) -> bool {
    // SAFETY: the signal sets are plain data, filled before they are read.
    unsafe {
        let mut blocked = std::mem::zeroed();
        let mut callers = std::mem::zeroed();
        libc::sigfillset(&mut blocked);
        for signal in SYNCHRONOUS_SIGNALS {
            libc::sigdelset(&mut blocked, signal);
        }
        libc::pthread_sigmask(libc::SIG_SETMASK, &blocked, &mut callers);
        let started = std::thread::Builder::new().name("ferrogl".into()).spawn(body).is_ok();
        libc::pthread_sigmask(libc::SIG_SETMASK, &callers, std::ptr::null_mut());
        started
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Choice {
    Job(usize),
    /// When its stream was last served, and its place.
    Task(u64, usize),
}

fn running(board: &Board, account: &Account) -> usize {
    board.tasks.iter().filter(|task| task.is_running() && task.belongs_to(account)).count()
}

/// The threads that work for a stream.
fn load(board: &Board, account: &Account) -> usize {
    let jobs = board.jobs.iter().filter(|job| board.account_of(job).is_some_and(|its| std::ptr::eq(&**its, account)));
    running(board, account) + jobs.map(|job| job.helpers()).sum::<usize>()
}

/// Serves the stream that has the fewest threads. Among equals, finishing what has begun comes before beginning more.
fn choose(board: &Board) -> Option<Choice> {
    let jobs = board.jobs.iter().enumerate().filter(|(_, job)| job.wants_help()).map(|(place, job)| {
        (board.account_of(job).map_or(1 + job.helpers(), |account| load(board, account)), Choice::Job(place))
    });
    let tasks = board.offered().filter(|(_, task)| running(board, &task.account) < MOST_RUNNING);
    let tasks =
        tasks.map(|(place, task)| (load(board, &task.account), Choice::Task(task.account.served.load(Relaxed), place)));
    jobs.chain(tasks).min().map(|(_, choice)| choice)
}

fn serve(number: usize) {
    NUMBER.set(number);
    loop {
        let seen = WORK.now();
        let board = board::lock();
        match choose(&board) {
            // New work may be owed this thread more, so it chooses again whenever there is some.
            Some(Choice::Job(place)) => board::help(board, place, || WORK.now() == seen),
            Some(Choice::Task(_, place)) => board::run_task(board, place, true),
            None => {
                drop(board);
                WORK.wait(seen, None);
            }
        }
    }
}
