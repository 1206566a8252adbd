package theory

// Realises is the check on the result of synthesis, which no input can make fail.
var Realises = realises
