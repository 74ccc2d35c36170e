export const MAX_NOTE_LENGTH = 140;

export interface Note {
  id: string;
  text: string;
  /** Milliseconds since the epoch. */
  writtenAtMs: number;
  /** Which of the media server's pictures goes with it. */
  picture: number;
}
