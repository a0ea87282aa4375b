/** Lets the page import a file of the server whose other exports name Node's type. The class itself is not here. */
type Buffer = Uint8Array;
