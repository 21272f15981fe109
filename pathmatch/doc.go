// Package pathmatch finds the route of a request path, so that the app behind a
// proxy serves the route that the proxy judged.
//
// [Parse] resolves plain dot segments and doubled slashes, and refuses spellings
// on which servers disagree about where a path leads. Some spellings are legal,
// and still read differently from server to server: ";parameters", a trailing
// slash, an encoded slash. For those [Select] returns the route of every reading,
// and the caller must satisfy them all.
//
// A [Pattern] is made of these segments, from the most specific to the least:
//
//	/album       a literal, written decoded
//	/v{n}        the rest of a segment that starts with a literal
//	/{id}        one segment
//	/*.pdf       last only: any path below that ends so
//	/*           last only: this path, and any below
//
// The first segment in which two patterns differ decides between them. The order
// in which they were added never matters.
//
// The exported names of this package keep working in every later release.
package pathmatch
