//! The types that a field of `#[derive(Params)]` can have. Only the derived code uses this module.
//!
//! A [`Field`] is one parameter. An [`Entry`] is what a `Vec` field may hold: a number, a choice, or
//! another struct that derives `Params`, which makes the list one of records or of rows.

use crate::{Choice, Param, ParamKind, ParamSet, Params, Result, Value, VolumeParam, json};

#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a parameter",
    note = "the documentation of `ParamSet` lists the types that can"
)]
pub trait Field: Sized {
    fn declare(name: &str) -> Param;
    fn read(name: &str, value: &Value) -> Option<Self>;
    fn to_value(&self) -> Value;
}

#[diagnostic::on_unimplemented(
    message = "a parameter cannot be a list of `{Self}`",
    note = "a list holds `f32`, `f64`, or a type that derives `Choice` or `Params`"
)]
pub trait Entry: Sized {
    fn declare_list(name: &str) -> Param;
    fn read_entry(value: &Value) -> Option<Self>;
    fn entry_value(&self) -> Value;
}

#[diagnostic::on_unimplemented(
    message = "a table is a `Vec` of a struct that derives `Params`, not `{Self}`"
)]
pub trait TableField {}

impl<T: ParamSet> TableField for Vec<T> {}
impl<T: TableField> TableField for Option<T> {}

#[diagnostic::on_unimplemented(message = "a colour is `[f32; 3]`, not `{Self}`")]
pub trait ColourField {}

impl ColourField for [f32; 3] {}
impl ColourField for [f64; 3] {}
impl<T: ColourField> ColourField for Option<T> {}

pub fn read<T: Field>(params: &Params, name: &str) -> Result<T> {
    let undeclared = || format!("it reads a parameter `{name}` that it does not declare");
    let value = params.values().get(name).ok_or_else(undeclared)?;
    Ok(T::read(name, value).ok_or_else(|| format!("the parameter `{name}` cannot be {value}"))?)
}

pub fn with_default<T: Field>(mut param: Param, default: T) -> Param {
    param.required = false;
    param.default_value(default.to_value())
}

pub fn as_colour<T: ColourField>(mut param: Param) -> Param {
    param.kind = ParamKind::Colour;
    param.length = None;
    param
}

pub fn as_table<T: TableField>(mut param: Param) -> Param {
    param.kind = ParamKind::Table;
    for record in param.default.as_array_mut().into_iter().flatten() {
        *record = param.fields.iter().map(|column| record[&column.name].clone()).collect();
    }
    param
}

pub fn record(fields: Vec<(&str, Value)>) -> Value {
    Value::from_iter(fields)
}

/// Reads a record by its keys, or a table's row in the order of the struct's fields.
pub fn read_record<T: ParamSet>(value: &Value) -> Option<T> {
    let fields = match value {
        Value::Array(cells) => {
            let names = T::declare().into_iter().map(|column| column.name);
            names.zip(cells.iter().cloned()).collect()
        }
        _ => value.as_object()?.clone(),
    };
    T::read(&Params(fields)).ok()
}

impl<T: Entry> Field for Vec<T> {
    fn declare(name: &str) -> Param {
        T::declare_list(name)
    }

    fn read(_: &str, value: &Value) -> Option<Self> {
        value.as_array()?.iter().map(T::read_entry).collect()
    }

    fn to_value(&self) -> Value {
        self.iter().map(T::entry_value).collect()
    }
}

macro_rules! real_fields {
    ($($real:ty),*) => {$(
        impl Field for $real {
            fn declare(name: &str) -> Param {
                Param::optional_number(name).required()
            }

            fn read(_: &str, value: &Value) -> Option<Self> {
                value.as_f64().map(|number| number as Self)
            }

            fn to_value(&self) -> Value {
                // By way of text, so that an f32's 0.3 is not shown as 0.30000001192092896.
                json!(self.to_string().parse::<f64>().ok())
            }
        }

        impl Entry for $real {
            fn declare_list(name: &str) -> Param {
                Param::list(name)
            }

            fn read_entry(value: &Value) -> Option<Self> {
                Field::read("", value)
            }

            fn entry_value(&self) -> Value {
                self.to_value()
            }
        }

        impl<const N: usize> Field for [$real; N] {
            fn declare(name: &str) -> Param {
                Param::list(name).length(N).required()
            }

            fn read(name: &str, value: &Value) -> Option<Self> {
                <Vec<$real>>::read(name, value)?.try_into().ok()
            }

            fn to_value(&self) -> Value {
                self.to_vec().to_value()
            }
        }
    )*};
}

real_fields!(f32, f64);

macro_rules! whole_fields {
    ($($whole:ty),*) => {$(
        impl Field for $whole {
            fn declare(name: &str) -> Param {
                let param = Param::integer(name, 0).required();
                if Self::MIN == 0 { param.at_least(0.0) } else { param }
            }

            fn read(_: &str, value: &Value) -> Option<Self> {
                value.as_i64()?.try_into().ok()
            }

            fn to_value(&self) -> Value {
                json!(self)
            }
        }
    )*};
}

whole_fields!(i32, i64, u32, usize);

impl Field for bool {
    fn declare(name: &str) -> Param {
        Param::flag(name, false)
    }

    fn read(_: &str, value: &Value) -> Option<Self> {
        value.as_bool()
    }

    fn to_value(&self) -> Value {
        json!(self)
    }
}

impl Field for String {
    fn declare(name: &str) -> Param {
        Param::text(name, "").required()
    }

    fn read(_: &str, value: &Value) -> Option<Self> {
        value.as_str().map(str::to_owned)
    }

    fn to_value(&self) -> Value {
        json!(self)
    }
}

impl Field for VolumeParam {
    fn declare(name: &str) -> Param {
        Param::volume(name)
    }

    fn read(name: &str, value: &Value) -> Option<Self> {
        value.is_string().then(|| Self(name.into()))
    }

    fn to_value(&self) -> Value {
        Value::Null
    }
}

impl<T: Choice> Field for T {
    fn declare(name: &str) -> Param {
        Param::choice(name, T::WORDS.iter().copied())
    }

    fn read(_: &str, value: &Value) -> Option<Self> {
        T::from_word(value.as_str()?)
    }

    fn to_value(&self) -> Value {
        json!(self.word())
    }
}

impl<T: Choice> Entry for T {
    fn declare_list(name: &str) -> Param {
        Param::choices(name, T::WORDS.iter().copied())
    }

    fn read_entry(value: &Value) -> Option<Self> {
        T::from_word(value.as_str()?)
    }

    fn entry_value(&self) -> Value {
        self.to_value()
    }
}

impl<T: Field> Field for Option<T> {
    fn declare(name: &str) -> Param {
        let mut param = T::declare(name).optional();
        param.required = false;
        param
    }

    fn read(name: &str, value: &Value) -> Option<Self> {
        if value.is_null() { Some(None) } else { T::read(name, value).map(Some) }
    }

    fn to_value(&self) -> Value {
        self.as_ref().map_or(Value::Null, Field::to_value)
    }
}
