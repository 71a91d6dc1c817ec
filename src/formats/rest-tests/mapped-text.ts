import {
  countUpTo,
  type Position,
  type ScriptError,
  type SourceFile,
  type UrlValue,
  withPosition,
} from '../kit.ts'

/** Where a part of the expanded text was written. */
export interface Place {
  readonly at: Position
  /** The includes that led to `at`, innermost first. */
  readonly via: readonly Position[]
}

/** A part of the expanded text. */
export interface Piece extends Place {
  readonly text: string
  /** The text was copied from the file unchanged. Otherwise all of it maps to the placeholder at `at`. */
  readonly isCopy?: boolean
  /** The text came from a server or the environment, so it is not searched for placeholders. */
  readonly isOpaque?: boolean
  /** Set if the text is the value of a property that is data. Such a piece is kept even if it is empty. */
  readonly data?: UrlValue
  /** Set if the piece is an include that has not been fetched yet. */
  readonly remote?: { readonly url: string; readonly pick: string | undefined }
}

const MAX_LENGTH = 16 * 2 ** 20
const MAX_PIECES = 2 ** 20

/** Text assembled from several files and values. Like a source map, it maps every offset back to where it was written. */
export class MappedText {
  readonly text: string
  readonly pieces: readonly Piece[]
  readonly #starts: number[] = []
  /** The place to report when the text is empty. */
  readonly #fallback: Place

  constructor(pieces: readonly Piece[], fallback: Place) {
    this.pieces = pieces.filter(({ text, data }) => text !== '' || data)
    this.#fallback = fallback
    let length = 0
    for (const { text } of this.pieces) {
      this.#starts.push(length)
      length += text.length
    }
    this.text = this.pieces.map(({ text }) => text).join('')
  }

  static of(file: SourceFile, via: readonly Position[]): MappedText {
    const fallback = { at: { file, offset: 0 }, via }
    return new MappedText([{ ...fallback, text: file.text, isCopy: true }], fallback)
  }

  with(pieces: readonly Piece[]): MappedText {
    return new MappedText(pieces, this.#fallback)
  }

  placeOf(offset: number): Place {
    const index = this.#indexOf(offset)
    const piece = this.pieces[index]
    if (!piece) return this.#fallback
    return { at: positionIn(piece, offset - (this.#starts[index] ?? 0)), via: piece.via }
  }

  slice(start: number, end = this.text.length): Piece[] {
    const first = this.#indexOf(start)
    return this.pieces.slice(first, this.#indexOf(end) + 1).map((piece, index) => {
      const pieceStart = this.#starts[first + index] ?? 0
      const from = Math.max(0, start - pieceStart)
      return { ...piece, text: piece.text.slice(from, end - pieceStart), at: positionIn(piece, from) }
    })
  }

  /** Replaces each match for which `expand` returns pieces, or else returns `this`. Opaque text reads as NUL. */
  replace(
    regex: RegExp,
    expand: (match: RegExpExecArray, place: Place) => readonly Piece[] | undefined,
  ): MappedText {
    const searchable = this.pieces.map(({ text, isOpaque }) => (isOpaque ? '\0'.repeat(text.length) : text))
    const parts: (readonly Piece[])[] = []
    let [copied, length, count] = [0, this.text.length, 0]
    for (const match of searchable.join('').matchAll(regex)) {
      const place = this.placeOf(match.index)
      const pieces = atPlace(place, () => expand(match, place))
      if (!pieces) continue
      length += pieces.reduce((sum, { text }) => sum + text.length, -match[0].length)
      count += pieces.length
      if (length > MAX_LENGTH || count > MAX_PIECES)
        throw withPlace('This expands the test to more than 16 MiB or a million parts.', place)
      parts.push(this.slice(copied, match.index), pieces)
      copied = match.index + match[0].length
    }
    return parts.length === 0 ? this : this.with([...parts, this.slice(copied)].flat())
  }

  #indexOf(offset: number): number {
    return Math.max(0, countUpTo(this.#starts, offset) - 1)
  }
}

function positionIn({ at, isCopy }: Piece, offset: number): Position {
  return isCopy ? { file: at.file, offset: at.offset + offset } : at
}

/** Turns a message or a thrown value into an error at a place. An error that has a position keeps it. */
export function withPlace(problem: unknown, { at, via }: Place): ScriptError {
  const error = withPosition(problem, at)
  if (error.at === at && error.via.length === 0) error.via.push(...via)
  return error
}

export function atPlace<Result>(place: Place, run: () => Result): Result {
  try {
    return run()
  } catch (error) {
    throw withPlace(error, place)
  }
}
