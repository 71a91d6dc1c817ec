import { brand } from '../source/brand.ts'

/** Both hosts print an asymmetric matcher as the text that it gives, with no quotes. */
export class Verbatim {
  readonly $$typeof = Symbol.for('jest.asymmetricMatcher')
  readonly text: string

  constructor(text: string) {
    this.text = text
  }

  asymmetricMatch(): boolean {
    return false
  }

  toAsymmetricMatcher(): string {
    return this.text
  }

  toString(): string {
    return 'Verbatim'
  }
}
brand(Verbatim, 'Verbatim')
