//! Just enough of Protocol Buffers to walk a message without copying its weights.

const VARINT: u64 = 0;
const FIXED_64: u64 = 1;
const DELIMITED: u64 = 2;
const FIXED_32: u64 = 5;

#[derive(Clone, Copy)]
enum Content<'a> {
    Number(u64),
    Bytes(&'a [u8]),
}

/// The fields of one message, each with its number. Every `None` here means malformed bytes.
#[derive(Default)]
pub(super) struct Message<'a>(Vec<(u64, Content<'a>)>);

fn take_varint(bytes: &mut &[u8]) -> Option<u64> {
    let mut number = 0;
    for shift in (0..u64::BITS).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Some(number);
        }
    }
    None
}

impl<'a> Message<'a> {
    pub fn parse(mut bytes: &'a [u8]) -> Option<Self> {
        let mut fields = Vec::new();
        while !bytes.is_empty() {
            let tag = take_varint(&mut bytes)?;
            let content = match tag & 7 {
                VARINT => Content::Number(take_varint(&mut bytes)?),
                FIXED_64 => Content::Bytes(bytes.split_off(..8)?),
                FIXED_32 => Content::Bytes(bytes.split_off(..4)?),
                DELIMITED => {
                    let length = take_varint(&mut bytes)?.try_into().ok()?;
                    Content::Bytes(bytes.split_off(..length)?)
                }
                _ => return None,
            };
            fields.push((tag >> 3, content));
        }
        Some(Self(fields))
    }

    fn all_bytes(&self, field: u64) -> impl Iterator<Item = &'a [u8]> {
        self.0.iter().filter_map(move |&(number, content)| match content {
            Content::Bytes(bytes) if number == field => Some(bytes),
            _ => None,
        })
    }

    /// A number, if the field is there.
    pub fn number(&self, field: u64) -> Option<u64> {
        self.0.iter().rev().find_map(|&(number, content)| match content {
            Content::Number(value) if number == field => Some(value),
            _ => None,
        })
    }

    /// Text, which is empty if the field is absent.
    pub fn text(&self, field: u64) -> Option<&'a str> {
        std::str::from_utf8(self.all_bytes(field).last().unwrap_or_default()).ok()
    }

    /// A message, which is empty if the field is absent.
    pub fn message(&self, field: u64) -> Option<Self> {
        Self::parse(self.all_bytes(field).last().unwrap_or_default())
    }

    /// The messages of a repeated field.
    pub fn messages(&self, field: u64) -> Option<Vec<Self>> {
        self.all_bytes(field).map(Self::parse).collect()
    }
}
