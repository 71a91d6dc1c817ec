import { countUpTo, type Position, type ScriptError, type SourceFile, withPosition } from '../kit.ts'

export interface Place {
  readonly at: Position
  /** The includes that led to `at`, innermost first. */
  readonly via: readonly Position[]
}

/** A stretch of filled text, and where it came from. */
export interface Piece extends Place {
  readonly text: string
  /** It stands in the file as it is. Any other piece belongs, as a whole, to the placeholder at `at`. */
  readonly isCopy?: boolean
  /** It came from a server or the environment, so nothing in it is a placeholder. */
  readonly isSealed?: boolean
  /** It stands for an include that is still to be fetched. */
  readonly remote?: { readonly url: string; readonly pick: string | undefined }
}

const MAX_LENGTH = 16 * 2 ** 20
const MAX_PIECES = 2 ** 20

/** Text put together from several files and values, in which every offset leads back to its source. */
export class MappedText {
  readonly text: string
  readonly pieces: readonly Piece[]
  readonly #starts: number[] = []
  /** Stands in for the source of a text that is empty. */
  readonly #home: Place

  constructor(pieces: readonly Piece[], home: Place) {
    this.pieces = pieces.filter(({ text }) => text !== '')
    this.#home = home
    let length = 0
    for (const { text } of this.pieces) {
      this.#starts.push(length)
      length += text.length
    }
    this.text = this.pieces.map(({ text }) => text).join('')
  }

  static of(file: SourceFile, via: readonly Position[]): MappedText {
    const home = { at: { file, offset: 0 }, via }
    return new MappedText([{ ...home, text: file.text, isCopy: true }], home)
  }

  with(pieces: readonly Piece[]): MappedText {
    return new MappedText(pieces, this.#home)
  }

  placeOf(offset: number): Place {
    const index = this.#indexOf(offset)
    const piece = this.pieces[index]
    return piece ? { at: positionIn(piece, offset - (this.#starts[index] ?? 0)), via: piece.via } : this.#home
  }

  slice(start: number, end = this.text.length): Piece[] {
    const first = this.#indexOf(start)
    return this.pieces.slice(first, this.#indexOf(end) + 1).map((piece, index) => {
      const pieceStart = this.#starts[first + index] ?? 0
      const from = Math.max(0, start - pieceStart)
      return { ...piece, text: piece.text.slice(from, end - pieceStart), at: positionIn(piece, from) }
    })
  }

  /** Replaces each match for which `fill` gives pieces, or gives this same text. A sealed character reads as NUL. */
  replace(
    pattern: RegExp,
    fill: (match: RegExpExecArray, place: Place) => readonly Piece[] | undefined,
  ): MappedText {
    const open = this.pieces.map(({ text, isSealed }) => (isSealed ? '\0'.repeat(text.length) : text))
    const parts: (readonly Piece[])[] = []
    let [copied, length, count] = [0, this.text.length, 0]
    for (const match of open.join('').matchAll(pattern)) {
      const place = this.placeOf(match.index)
      const pieces = placed(place, () => fill(match, place))
      if (!pieces) continue
      length += pieces.reduce((sum, { text }) => sum + text.length, -match[0].length)
      count += pieces.length
      if (length > MAX_LENGTH || count > MAX_PIECES)
        throw errorIn(place, 'Filling this makes the test too large: over 16 MiB, or a million parts.')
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

/** A message, or something thrown, as an error at a place. One that has a place keeps it. */
export function errorIn({ at, via }: Place, problem: unknown): ScriptError {
  const error = withPosition(problem, at)
  if (error.at === at && error.via.length === 0) error.via.push(...via)
  return error
}

export function placed<Result>(place: Place, run: () => Result): Result {
  try {
    return run()
  } catch (error) {
    throw errorIn(place, error)
  }
}
