mod calendar;
mod fuzz;
mod image;
mod lookup;
