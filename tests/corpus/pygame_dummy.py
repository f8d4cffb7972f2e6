# /// script
# dependencies = ["pygame==2.6.1"]
# ///
"""SDL's vendored libraries, and a default font that C code finds in the package."""

import os


def main():
    os.environ.update(SDL_VIDEODRIVER="dummy", SDL_AUDIODRIVER="dummy", PYGAME_HIDE_SUPPORT_PROMPT="1")
    import pygame

    print(pygame.init())
    screen = pygame.display.set_mode((64, 32))
    screen.blit(pygame.font.Font(None, 24).render("Go", False, "white"), (0, 0))
    print(
        pygame.mask.from_threshold(screen, (255, 255, 255), (1, 1, 1)).count(),
        pygame.mixer.Sound(bytes(4096)).get_length(),
    )
    pygame.quit()
