/** `URL` leaves out a port that is its scheme's default. */
export function portOf({ port, protocol }: URL): string {
  return port || (protocol === 'https:' ? '443' : '80')
}
