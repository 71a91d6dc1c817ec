const PREFIX = '70381946250731'
const STAND_IN = new RegExp(`${PREFIX}(\\d{7})`, 'g')

/**
 * What a file is filled with while it loads, in the place of values that only its run will have.
 * Each is a fixed number, since digits are valid JSON both inside a string and outside one.
 */
export class StandIns {
  /** Whether one stands for text that could be anything, so that a fault in the filled file may be no real one. */
  hidesText = false
  readonly #placeholders: string[] = []

  forNumber(placeholder: string): string {
    return PREFIX + String(this.#placeholders.push(placeholder) - 1).padStart(7, '0')
  }

  forText(placeholder: string): string {
    this.hidesText = true
    return this.forNumber(placeholder)
  }

  /** Puts the placeholders back, for a title or a message that must be the same on every load. */
  restore(text: string): string {
    return text.replace(STAND_IN, (digits, index: string) => this.#placeholders[Number(index)] ?? digits)
  }
}
