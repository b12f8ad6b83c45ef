"""The Step through screen: one trial at a time, with its picture and its reasons."""
