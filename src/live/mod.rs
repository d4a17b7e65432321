//! A testbed with real data, for a program or a guest that is running now.

mod call_log;
mod callers;
mod family;
mod fixed_path;
mod format;
mod lock;
mod mount_point;
mod mounted;
mod plan;
mod printed;
mod program;
mod run;
mod session;
mod signals;
mod standalone;
mod syscalls;
mod ticker;
mod volume;

pub use call_log::{Access, Action, CallLog, Calls, LogLimit, LoggedCall, Name};
pub use callers::KERNEL;
pub use family::Family;
pub use fixed_path::FixedPath;
pub use format::{format_image, replace_image};
pub use lock::lock;
pub use mount_point::{MountPoint, temporary_folder, unmount};
pub use mounted::{Copies, Mounted, open_filesystem};
pub use plan::Plan;
pub use printed::Printed;
pub use program::{Ending, Program, command_in_mount, wait};
pub use run::{Finished, Job, Run};
pub use session::{Session, Taps};
pub use signals::Signals;
pub use standalone::{PLAIN_SYNC_UNSEEN, StandaloneMount};
pub use ticker::Ticker;
pub use volume::SessionVolume;
