//! Where the figures of a `--device` come from.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct DeviceSection {
    pub name: String,
    pub notes: String,
    /// What rests on measurements of real devices, with their sources.
    pub measured: Vec<String>,
    pub assumed: Vec<String>,
    /// The flags that took the place of the device's own figures in this run.
    pub overridden: Vec<String>,
}

impl DeviceSection {
    /// Each kind of figure that it has, with a label.
    pub fn provenance(&self) -> Vec<(&'static str, String)> {
        let is_unmarked = self.measured.is_empty() && self.assumed.is_empty();
        let assumed = match is_unmarked {
            true => "everything, since its file marks no figure as measured".to_owned(),
            false => self.assumed.join("; "),
        };
        let kinds = [
            ("measured", self.measured.join("; ")),
            ("assumed", assumed),
            ("changed", self.overridden.join(", ")),
        ];
        kinds.into_iter().filter(|(_, figures)| !figures.is_empty()).collect()
    }

    /// Its name, and what it stands for.
    pub fn title(&self) -> String {
        if self.notes.is_empty() {
            self.name.clone()
        } else {
            format!("{}: {}", self.name, self.notes)
        }
    }
}
