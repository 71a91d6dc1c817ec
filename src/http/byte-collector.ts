import { Buffer } from 'node:buffer'

const MOST_LOOSE_CHUNKS = 1024

/** Joins chunks as they come: a body sent a byte at a time would otherwise fill the heap with their wrappers. */
export class ByteCollector {
  size = 0
  readonly #joined: Uint8Array[] = []
  #loose: Uint8Array[] = []

  add(chunk: Uint8Array): void {
    this.size += chunk.length
    if (this.#loose.push(chunk) < MOST_LOOSE_CHUNKS) return
    this.#joined.push(Buffer.concat(this.#loose))
    this.#loose = []
  }

  bytes(): Uint8Array {
    const chunks = [...this.#joined, ...this.#loose]
    return (chunks.length === 1 && chunks[0]) || Buffer.concat(chunks, this.size)
  }
}
