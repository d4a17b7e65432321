//! An image's past, from which it can be rebuilt as any power cut would have left it.

use std::fs::File;

use super::spool::{self, Spool};
use super::store::Action;
use super::tear::tear;
use super::{Error, Image, Purpose, Store, Tear, controller};

impl Image {
    /// From now on, keeps every change for [`take_history`](Image::take_history).
    pub fn start_history(&mut self) -> Result<(), Error> {
        self.history = Some(Box::new((self.duplicate(None)?, Spool::new()?)));
        Ok(())
    }

    /// The programs and erases since the history was started.
    pub fn history_len(&self) -> u64 {
        self.history.as_ref().map_or(0, |history| history.1.operations)
    }

    /// Ends the history, which must have been started.
    pub fn take_history(&mut self) -> Result<History, Error> {
        let (image, spool) = *self.history.take().expect("the history was started");
        let operations = spool.operations;
        Ok(History {
            image,
            spool: spool.finish()?,
            position: 0,
            done: 0,
            operations,
            tears: Tear::all(),
        })
    }
}

/// A run's changes, with an image that rolls forward through them.
pub struct History {
    image: Image,
    spool: File,
    /// Where in the spool the image has got to, and after how many programs and erases.
    position: u64,
    done: u64,
    operations: u64,
    /// The ways in which a cut may damage a raw chip.
    pub tears: Vec<Tear>,
}

impl History {
    /// The image after `operation` programs and erases, with the next one torn, and that one's
    /// description. `operation` may not fall from call to call, nor pass the history's length.
    pub fn cut(&mut self, operation: u64, seed: u64) -> Result<(Image, String), Error> {
        assert!((self.done..=self.operations).contains(&operation), "cuts come in order");
        if operation > self.done && self.image.has_views() {
            self.image = self.image.duplicate(None)?;
        }
        let mut raw = vec![0; self.image.layout.stored_size];
        while self.done < self.operations {
            let (change, next) = spool::read(&self.spool, self.position, &mut raw)?;
            if change.action != Action::MarkBad {
                if self.done == operation {
                    let mut image = self.image.view()?;
                    let mut random = Purpose::Tearing.generator(seed, operation);
                    let torn = match image.header().raw {
                        true => {
                            controller::tear(&mut image, change, &raw, &self.tears, &mut random)
                        }
                        false => tear(&mut image, change, &mut raw, &mut random),
                    };
                    return Ok((image, torn));
                }
                self.image.reserve(change.block)?;
                self.done += 1;
            }
            self.image.apply(change, &raw);
            self.position = next;
        }
        Ok((self.image.view()?, "nothing".into()))
    }
}
